services:
  - class: org.yamcs.archive.XtceTmRecorder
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
      eventTemplateFile: etc/events.json

dataLinks:
  # One socket, connected to the spacecraft, which answers to wherever a command came from.
  # It takes packets of up to 2,048 octets.
  # UdpTmDataLink would listen on every interface: it takes no address.
  - name: packets
    class: org.yamcs.tctm.UdpTcTmDataLink
    host: 127.0.0.1
    port: {{ spacecraft_port }}
    tmStream: tm_realtime
    tcStream: tc_realtime
    packetPreprocessorClassName: org.yamcs.pus.PusPacketPreprocessor
    packetPreprocessorArgs:
      errorDetection:
        type: CRC-16-CCIIT
      timeEncoding:
        type: CUC
        implicitPField: -1  # it is in each packet
        epoch: CUSTOM
        epochUTC: "{{ epoch }}"
        timeIncludesLeapSeconds: false
    # Fills in the length and the sequence count, and appends the checksum.
    commandPostprocessorClassName: org.yamcs.pus.PusCommandPostprocessor
    commandPostprocessorArgs:
      errorDetection:
        type: CRC-16-CCIIT

mdb:
  - type: xtce
    args:
      file: mdb/{{ system }}.xml

streamConfig:
  tm:
    - name: tm_realtime
      processor: realtime
      rootContainer: /{{ system }}/CCSDSPacket
  tc:
    - name: tc_realtime
      processor: realtime
  cmdHist: [cmdhist_realtime]
  event: [events_realtime]
  param: [pp_realtime, sys_param, proc_param]
  parameterAlarm: [alarms_realtime]
