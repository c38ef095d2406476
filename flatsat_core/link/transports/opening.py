"""From a connection in a file to its wire. A library is imported only if its wire is used."""

from flatsat_core.link.transports.wire import Wire
from flatsat_core.mission.schema.broker import Broker
from flatsat_core.mission.schema.connections import (
    FROM_BENCH,
    PSEUDO_TERMINAL,
    TO_BENCH,
    Connection,
)
from flatsat_core.mission.schema.lines import Lines


def open_wire(connection: Connection, broker: Broker, *, bench: bool, plain: bool = False) -> Wire:
    """`bench` says which end we are. With `plain`, MQTT carries text on the topic itself."""
    if connection.serial == PSEUDO_TERMINAL:
        from flatsat_core.link.transports.pseudo_terminal import PtyWire

        return PtyWire()
    if connection.serial:
        from flatsat_core.link.transports.serial_port import SerialWire

        return SerialWire(connection.serial, connection.baud)

    from flatsat_core.link.transports.mqtt import MqttWire

    topic = connection.mqtt or ""
    if plain:
        commands = connection.command_topic if isinstance(connection, Lines) else None
        return MqttWire(broker, topic, commands)
    listen, publish = (TO_BENCH, FROM_BENCH) if bench else (FROM_BENCH, TO_BENCH)
    return MqttWire(broker, topic + listen, topic + publish)
