# There are no accounts, so whoever reaches this port can command: it stays on loopback.
services:
  - class: org.yamcs.http.HttpServer
    args:
      address: 127.0.0.1
      port: {{ ports.http }}

instances:
  - {{ instance }}

serverId: {{ instance }}
dataDir: {{ path("data") }}
cacheDir: {{ path("cache") }}
secretKey: "{{ secret_key }}"
