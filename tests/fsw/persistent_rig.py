"""A rig that writes all that must outlive a reset, a numbered round at a time."""

from flatsat_core.link.pus import unpack_tm
from fsw.services.files import Files
from tests.fsw.computer_rig import Rig

FAR_S = 2e9


def persistent_rig(medium, offset_s=0):
    return Rig(medium=medium, boot=True, bit_s=1e9, clock={"offset_s": offset_s})


def file_content(number):
    return b"%8d" % number * (200 + number % 50)


def write_round(rig, number, done=lambda what: None):
    def send(name, /, **arguments):
        assert rig.subtypes(rig.send(name, **arguments))[-1] == 7

    rig.downlink.clear()
    send("parameters.set", parameter="bread_oven.zones", value=number)
    done("parameter")
    request = rig.packet("bread_oven.set_band", zone="top", low_c=-number)
    send("schedule.insert", time=FAR_S + number, request=request)
    done("schedule")
    rig.flight.app(Files).store.write("log/round.bin", file_content(number))
    done("file")
    rig.flight.outbox.send(200, 1, number.to_bytes(4) * 100)
    done("packet")


def stored_rounds(packets):
    reports = [unpack_tm(packet) for packet in packets]
    return [int.from_bytes(report.data[:4]) for report in reports if report.service == 200]
