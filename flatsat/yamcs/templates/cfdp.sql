create stream cfdp_in as select substring(packet, 6) as pdu from tm_files
create stream cfdp_out (gentime TIMESTAMP, entityId long, seqNum int, pdu binary)
insert into tc_files select gentime, 'cfdp' as origin, seqNum, '/yamcs/cfdp/pdu' as cmdName, 0 as ccsdsMapId, unhex('{{ "%04X" % (4096 + files.apid) }}C0000000') + pdu as binary from cfdp_out
