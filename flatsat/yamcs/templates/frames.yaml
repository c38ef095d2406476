{% import "processors.jinja" as processors with context %}
{% macro encryption(mask, first_count) %}
encryption:
{% for spi in spis %}
  - spi: {{ spi }}
    class: org.yamcs.security.sdls.SecurityAssociationAes256Gcm128Factory
    authMask: "{{ mask }}"
    args:
      keyFile: {{ path("etc/sdls-%d.key" % spi) }}
{% if first_count %}
      initialSeqNum: "{{ first_count }}"
{% else %}
      verifySeqNum: false  # the count jumps between flights, by more than any window
{% endif %}
{% endfor %}
{% endmacro %}
  # Yamcs has no frame links but these two. Each opens its UDP socket on EVERY interface, and
  # takes no address: whoever reaches port {{ ports.first }} can send it frames.
  - name: downlink
    class: org.yamcs.tctm.ccsds.UdpTmFrameLink
    port: {{ ports.first }}
    frameType: TM
    spacecraftId: {{ link.spacecraft_id }}
    frameLength: {{ link.frame_length }}
    errorDetection: {{ "CRC16" if link.fecf else "NONE" }}
    clcwStream: clcw
{% if spis %}
    {{ encryption(tm_mask, none) | trim | indent(4) }}
{% endif %}
    virtualChannels:
{% for channel, what in [(0, "live"), (1, "playback"), (2, "files"), (7, "idle")] %}
      - vcId: {{ channel }}  # {{ what }}
        service: PACKET
        maxPacketLength: 65542
{% if spis and what != "idle" %}
        encryptionSpis: {{ spis }}
{% endif %}
        stream: {{ "tm_files" if what == "files" else "tm_realtime" }}
        {{ (processors.files_in() if what == "files" else processors.pus_in()) | indent(8) }}
{% endfor %}
  - name: uplink
    class: org.yamcs.tctm.ccsds.UdpTcFrameLink
    host: 127.0.0.1
    port: {{ ports.second }}
    spacecraftId: {{ link.spacecraft_id }}
    maxFrameLength: {{ link.tc_frame_length }}
    errorDetection: {{ "CRC16" if link.tc_fecf else "NONE" }}
{% if layers.cltus %}
    cltuEncoding: BCH
    randomizeCltu: {{ link.tc_randomise | lower }}
{% endif %}
{% if spis %}
    {{ encryption(tc_mask, first_count) | trim | indent(4) }}
{% endif %}
    virtualChannels:
{% for channel, stream in [(0, "tc_realtime"), (1, "tc_files")] %}
      - vcId: {{ channel }}
        service: PACKET
        stream: {{ stream }}
        multiplePacketsPerFrame: false
{% if link.segment_header %}
        mapId: 0
{% endif %}
{% if spis %}
        encryptionSpi: {{ spis[0] }}
{% endif %}
{% if channel == 0 %}
        useCop1: true
        clcwStream: clcw
        initialClcwWait: 86400  # the first CLCW opens the service, and gives V(S)
        cop1T1: {{ (link.cop1.t1_s or 3) | round(0, "ceil") | int }}
        cop1TxLimit: {{ link.cop1.transmission_limit }}
        slidingWindowWidth: {{ link.cop1.window }}
{% else %}
        tcQueueSize: 1024
{% endif %}
        {{ processors.out() | indent(8) }}
{% endfor %}
