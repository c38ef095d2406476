{% import "processors.jinja" as processors with context %}
  # Yamcs is the client, and tries again every 10 s while `flatsat fly` is not there.
{% for name, port, stream, incoming in [
  ("packets", ports.first, "realtime", processors.pus_in()),
  ("files", ports.second, "files", processors.files_in()),
] %}
  - name: {{ name }}
    class: org.yamcs.tctm.TcpTcTmDataLink
    host: 127.0.0.1
    port: {{ port }}
    tmStream: tm_{{ stream }}
    tcStream: tc_{{ stream }}
    packetInputStreamClassName: org.yamcs.tctm.CcsdsPacketInputStream
    packetInputStreamArgs:
      maxPacketLength: 65542
    {{ incoming | indent(4) }}
    {{ processors.out() | indent(4) }}
{% endfor %}
