"""An entity made of cfdp-py's handlers, which fits in the rig's `Wire`."""

from collections import deque
from contextlib import suppress
from unittest.mock import Mock

from cfdppy import CfdpState, PacketDestination, get_packet_destination, mib
from cfdppy.exceptions import PduIgnoredForDest, PduIgnoredForSource
from cfdppy.filestore import NativeFilestore
from cfdppy.handler.dest import DestHandler, acknowledge_inactive_eof_pdu
from cfdppy.handler.source import SourceHandler
from cfdppy.request import PutRequest
from spacepackets import PacketType, SpacePacket, SpacePacketHeader
from spacepackets.cfdp import ChecksumType, TransmissionMode
from spacepackets.cfdp.pdu import EofPdu, PduFactory, TransactionStatus
from spacepackets.countdown import Countdown
from spacepackets.seqcount import SeqCountProvider
from spacepackets.util import ByteFieldU8, ByteFieldU16

from tests.flatsat_core.link.cfdp.cfdp_rig import APID


class Faults(mib.DefaultFaultHandlerBase):
    def _ignore(self, *_):
        pass

    notice_of_suspension_cb = notice_of_cancellation_cb = abandoned_cb = ignore_cb = _ignore


class Peer:
    """It has one transaction, and names its files relative to the working folder."""

    def __init__(self, local_id, checksum_type=ChecksumType.CRC_32, crc=False):
        self.entity = self
        self._remote = ByteFieldU16(3 - local_id)
        self._user = Mock(vfs=NativeFilestore())
        remote = mib.RemoteEntityConfig(
            self._remote,
            max_file_segment_len=None,
            max_packet_len=954,
            closure_requested=True,
            crc_on_transmission=crc,
            default_transmission_mode=TransmissionMode.ACKNOWLEDGED,
            crc_type=ChecksumType(checksum_type),
            positive_ack_timer_interval_seconds=5,
            positive_ack_timer_expiration_limit=30,
            nak_timer_interval_seconds=5,
            nak_timer_expiration_limit=30,
            immediate_nak_mode=False,
        )
        shared = (
            mib.LocalEntityConfig(ByteFieldU8(local_id), mib.IndicationConfig(), Faults()),
            self._user,
            mib.RemoteEntityConfigTable([remote]),
            Mock(provide_check_timer=lambda *_, **__: Countdown.from_seconds(5)),
        )
        self._source = SourceHandler(*shared, SeqCountProvider(16))
        self._destination = DestHandler(*shared)
        # All of cfdp-py's transactions share this list, so an earlier test's gaps would be in it.
        self._destination._params.acked_params.lost_seg_tracker.reset()
        self._out = deque()

    @property
    def busy(self):
        states = self._source.state, self._destination.state
        return bool(self._out) or CfdpState.BUSY in states

    @property
    def outcomes(self):
        calls = self._user.transaction_finished_indication.call_args_list
        return [call.args[0].finished_params for call in calls]

    def put(self, source, name, reliable):
        mode = TransmissionMode(not reliable)
        assert self._source.put_request(PutRequest(self._remote, source, name, mode, not reliable))

    def cancel(self):
        handler = self._source if self._source.state is CfdpState.BUSY else self._destination
        assert handler.cancel_request(handler.transaction_id)
        self._drain(handler)

    def receive(self, packet):
        assert SpacePacketHeader.unpack(packet).packet_len == len(packet)
        pdu = PduFactory.from_raw(packet[6:])
        if get_packet_destination(pdu) is PacketDestination.SOURCE_HANDLER:
            if self._source.state is CfdpState.BUSY:
                self._run(self._source, pdu)
        elif self._destination.state is CfdpState.BUSY or not self.outcomes:
            self._run(self._destination, pdu)
        elif isinstance(pdu, EofPdu) and pdu.transmission_mode is TransmissionMode.ACKNOWLEDGED:
            self._out.append(acknowledge_inactive_eof_pdu(pdu, TransactionStatus.TERMINATED))

    def step(self, t_s):
        self._run(self._destination)

    def next_packet(self):
        if not self._out:
            self._run(self._source)
        if not self._out:
            return None
        pdu = bytes(self._out.popleft().pack())
        header = SpacePacketHeader(PacketType.TM, APID, 0, len(pdu) - 1)
        return bytes(SpacePacket(header, None, pdu).pack())

    def _run(self, handler, pdu=None):
        with suppress(PduIgnoredForDest, PduIgnoredForSource):
            handler.state_machine(pdu)
        self._drain(handler)

    def _drain(self, handler):
        while holder := handler.get_next_packet():
            self._out.append(holder.pdu)
