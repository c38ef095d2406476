services:
  - class: org.yamcs.archive.XtceTmRecorder
    args:
      streams: [tm_realtime]
  - class: org.yamcs.archive.ParameterRecorder
  - class: org.yamcs.archive.AlarmRecorder
  - class: org.yamcs.archive.EventRecorder
  - class: org.yamcs.archive.ReplayServer
  - class: org.yamcs.archive.CommandHistoryRecorder
  - class: org.yamcs.parameter.SystemParametersService
  - class: org.yamcs.ProcessorCreatorService
    args:
      name: realtime
      type: realtime
  - class: org.yamcs.parameterarchive.ParameterArchive
  - class: org.yamcs.pus.PusEventDecoder
    args:
      eventIdParameter: /{{ system }}/EVENT_ID
      eventTemplateFile: {{ path("etc/events.json") }}
  - class: org.yamcs.cfdp.CfdpService
    name: cfdp
    args:
      entityIdLength: 2
      sequenceNrLength: 4
      maxPduSize: {{ pdu_octets }}
      sleepBetweenPdus: 50
      incomingBucket: files
      # Both need proxy operations. The command transfers-downlink brings a file down.
      hasDownloadCapability: false
      hasFileListingCapability: false
      localEntities:
        - {name: ground, id: {{ files.ground_entity }}, bucket: files}
      remoteEntities:
        - {name: spacecraft, id: {{ files.spacecraft_entity }}}

dataLinks:
{% include "frames.yaml" if layers.framed else "packets.yaml" %}

mdb:
  - type: xtce
    args:
      file: {{ path("mdb/" ~ system ~ ".xml") }}

streamConfig:
  tm:
    - name: tm_realtime
      processor: realtime
      rootContainer: /{{ system }}/CCSDSPacket
    - name: tm_files
  tc:
    - name: tc_realtime
      processor: realtime
    - name: tc_files
  cmdHist: [cmdhist_realtime]
  event: [events_realtime]
  param: [pp_realtime, sys_param, proc_param]
  parameterAlarm: [alarms_realtime]
  sqlFile: {{ path("etc/cfdp.sql") }}
