"""PDUs as plain values, packed and unpacked by spacepackets; one in a space packet."""

import struct
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from spacepackets.cfdp import defs, tlv
from spacepackets.cfdp import pdu as wire
from spacepackets.cfdp.conf import PduConfig
from spacepackets.cfdp.pdu.file_data import FileDataParams
from spacepackets.cfdp.pdu.prompt import ResponseRequired
from spacepackets.util import UnsignedByteField

from flatsat_core.errors import InputError
from flatsat_core.link.cfdp.conditions import Condition
from flatsat_core.link.frames.packets import HEADER_LENGTH, require_packet

_PACKET_HEADER = struct.Struct(">HHH")
_TELECOMMAND = 0x1000
_UNSEGMENTED = 0xC000
_TAG_OCTETS = 2
_ACKNOWLEDGED = (wire.DirectiveType.EOF_PDU, wire.DirectiveType.FINISHED_PDU)
_DISCARDED = (defs.FileStatus.DISCARDED_DELIBERATELY, defs.FileStatus.DISCARDED_FILESTORE_REJECTION)


class PduError(InputError):
    """A packet that holds no PDU, or none for this entity."""


class Header(NamedTuple):
    """What all the PDUs of a transaction share. `source` sends the file."""

    source: int
    number: int
    destination: int
    reliable: bool
    id_octets: int = 2
    number_octets: int = 4
    large: bool = False
    crc: bool = False

    def room(self, packet_octets: int) -> int:
        """The octets that a packet leaves for a PDU's data field."""
        own = 4 + 2 * self.id_octets + self.number_octets + 2 * self.crc
        return packet_octets - HEADER_LENGTH - own

    @property
    def offset_octets(self) -> int:
        return 8 if self.large else 4


@dataclass(frozen=True)
class Metadata:
    source_name: str
    name: str
    size: int
    checksum_type: int
    closure: bool = False
    tag: int = 0
    """Ties a file to the request for it. Unless it is 0, it is sent as the flow label."""
    filestore_requests: bool = False


@dataclass(frozen=True)
class Data:
    offset: int
    octets: bytes


@dataclass(frozen=True)
class Eof:
    condition: Condition
    checksum: int
    size: int


@dataclass(frozen=True)
class Finished:
    condition: Condition
    delivered: bool


@dataclass(frozen=True)
class Ack:
    of_eof: bool
    """Otherwise it is of Finished."""
    condition: Condition
    active: bool


@dataclass(frozen=True)
class Nak:
    scope: tuple[int, int]
    gaps: tuple[tuple[int, int], ...]
    """(0, 0) stands for the metadata."""


@dataclass(frozen=True)
class Prompt:
    for_nak: bool
    """Otherwise it is for a Keep Alive."""


@dataclass(frozen=True)
class KeepAlive:
    progress: int


Pdu: TypeAlias = Metadata | Data | Eof | Finished | Ack | Nak | Prompt | KeepAlive


def toward_sender(pdu: Pdu) -> bool:
    return pdu.of_eof if isinstance(pdu, Ack) else isinstance(pdu, Finished | Nak | KeepAlive)


def pack(header: Header, pdu: Pdu, apid: int, count: int, telecommand: bool) -> bytes:
    """A space packet, with no secondary header, that holds a PDU."""
    octets = bytes(_to_wire(header, pdu).pack())
    identity, sequence = apid | _TELECOMMAND * telecommand, _UNSEGMENTED | count & 0x3FFF
    return _PACKET_HEADER.pack(identity, sequence, len(octets) - 1) + octets


def unpack(packet: bytes) -> tuple[Header, Pdu]:
    """The PDU that a space packet holds; raises `PduError`."""
    octets = packet[HEADER_LENGTH:]
    try:
        require_packet(packet)
        # spacepackets reads a last field to the end of what it is given, whatever the header says.
        if len(octets) != wire.PduHeader.header_len_from_raw(octets) + int.from_bytes(octets[1:3]):
            raise ValueError("its length is not that of its packet")
        parsed = wire.PduFactory.from_raw(octets)
        pdu = _from_wire(parsed)
        config = parsed.pdu_header.pdu_conf
    except Exception as error:  # spacepackets has no one base for its errors, and lets others out.
        raise PduError(f"not a CFDP PDU: {error}") from None
    if toward_sender(pdu) != (config.direction == defs.Direction.TOWARDS_SENDER):
        raise PduError(f"a PDU of type {type(pdu).__name__} has the wrong direction")
    header = Header(
        config.source_entity_id.value,
        config.transaction_seq_num.value,
        config.dest_entity_id.value,
        config.trans_mode == defs.TransmissionMode.ACKNOWLEDGED,
        int(config.source_entity_id.byte_len),
        int(config.transaction_seq_num.byte_len),
        bool(config.file_flag),
        bool(config.crc_flag),
    )
    return header, pdu


def _to_wire(header: Header, pdu: Pdu) -> Any:
    config = PduConfig(
        source_entity_id=UnsignedByteField(header.source, header.id_octets),
        dest_entity_id=UnsignedByteField(header.destination, header.id_octets),
        transaction_seq_num=UnsignedByteField(header.number, header.number_octets),
        trans_mode=defs.TransmissionMode(not header.reliable),
        file_flag=defs.LargeFileFlag(header.large),
        crc_flag=defs.CrcFlag(header.crc),
    )
    match pdu:
        case Data(offset, octets):
            return wire.FileDataPdu(config, FileDataParams(octets, offset))
        case Metadata(source_name, name, size, checksum_type, closure, tag):
            params = wire.MetadataParams(closure, checksum_type, size, source_name, name)
            label = [tlv.FlowLabelTlv(tag.to_bytes(_TAG_OCTETS))] if tag else None
            return wire.MetadataPdu(config, params, label)
        case Eof(condition, checksum, size):
            place = tlv.EntityIdTlv(config.source_entity_id.as_bytes) if condition else None
            return wire.EofPdu(config, checksum, size, place, condition)
        case Finished(condition, delivered):
            located = condition not in (Condition.NO_ERROR, Condition.UNSUPPORTED_CHECKSUM)
            rejected = condition is Condition.FILESTORE_REJECTION
            outcome = wire.FinishedParams(
                condition,
                defs.DeliveryCode(not delivered),
                defs.FileStatus.FILE_RETAINED if delivered else _DISCARDED[rejected],
                fault_location=tlv.EntityIdTlv(config.dest_entity_id.as_bytes) if located else None,
            )
            return wire.FinishedPdu(config, outcome)
        case Ack(of_eof, condition, active):
            kinds, states = wire.DirectiveType, wire.TransactionStatus
            kind = kinds.EOF_PDU if of_eof else kinds.FINISHED_PDU
            return wire.AckPdu(
                config, kind, condition, states.ACTIVE if active else states.TERMINATED
            )
        case Nak((start, end), gaps):
            return wire.NakPdu(config, start, end, list(gaps))
        case Prompt(for_nak):
            return wire.PromptPdu(config, ResponseRequired(not for_nak))
        case KeepAlive(progress):
            return wire.KeepAlivePdu(config, progress)


def _from_wire(pdu: Any) -> Pdu:
    match pdu:
        case wire.FileDataPdu():
            return Data(pdu.offset, pdu.file_data)
        case wire.MetadataPdu():
            options = {option.tlv_type: option.value for option in pdu.options or ()}
            label = options.get(tlv.TlvType.FLOW_LABEL, b"")
            return Metadata(
                pdu.source_file_name or "",
                pdu.dest_file_name or "",
                pdu.file_size,
                int(pdu.checksum_type),
                pdu.closure_requested,
                int.from_bytes(label) if len(label) == _TAG_OCTETS else 0,
                tlv.TlvType.FILESTORE_REQUEST in options,
            )
        case wire.EofPdu():
            # spacepackets 0.32 leaves this code in the upper half of its octet.
            code = pdu.condition_code >> 4 or pdu.condition_code
            return Eof(Condition(code), int.from_bytes(pdu.file_checksum), pdu.file_size)
        case wire.FinishedPdu():
            whole = pdu.delivery_code == defs.DeliveryCode.DATA_COMPLETE
            return Finished(
                Condition(pdu.condition_code), whole and pdu.file_status not in _DISCARDED
            )
        case wire.AckPdu() if pdu.directive_code_of_acked_pdu in _ACKNOWLEDGED:
            return Ack(
                pdu.directive_code_of_acked_pdu == wire.DirectiveType.EOF_PDU,
                Condition(pdu.condition_code_of_acked_pdu),
                pdu.transaction_status == wire.TransactionStatus.ACTIVE,
            )
        case wire.NakPdu():
            return Nak((pdu.start_of_scope, pdu.end_of_scope), tuple(pdu.segment_requests))
        case wire.PromptPdu():
            return Prompt(pdu.response_required == ResponseRequired.NAK)
        case wire.KeepAlivePdu():
            return KeepAlive(pdu.progress)
    raise ValueError("its directive is unknown")
