"""The state table of FOP-1 (232.1-B, table 5-1).

A cell lists its actions, then the next state if that changes. "!x" is Alert[x], which leads to S6;
"-" is Ignore, or a case that cannot arise.

The lower procedures pull frames with `Fop.poll`. That stands for E41 to E46 and for every "Look for
FDU" and "Look for directive", and the Out flags are always ready, so E22, E26 and E28 cannot arise.
E36 to E39 set a value in any state, and are `Fop.settings`.
"""

from enum import Enum, IntEnum


class FopState(IntEnum):
    ACTIVE = 1
    RETRANSMIT_WITHOUT_WAIT = 2
    RETRANSMIT_WITH_WAIT = 3
    INITIALISING_WITHOUT_BC = 4
    INITIALISING_WITH_BC = 5
    INITIAL = 6


class Alert(Enum):
    """Why the sequence-controlled service stopped."""

    LIMIT = "a frame was lost, and the transmission limit allows no repeat"
    T1 = "no acknowledgement came within the transmission limit"
    LOCKOUT = "the spacecraft is in lockout"
    SYNCH = "the CLCW does not fit the frames that were sent"
    NNR = "the CLCW reports a frame that is not outstanding"
    CLCW = "the CLCW is invalid"
    TERM = "terminated by directive"


_NO = "reject"
# fmt: off
TABLE = {
    #        S1              S2            S3              S4            S5            S6
    # A CLCW acknowledges every frame: nothing new, something new, with Wait, with Retransmit.
    "E1":   ("-",            "!synch",     "!synch",       "confirm S1", "confirm S1", "-"),
    "E2":   ("ack stop",     "ack stop S1", "ack stop S1", "-",          "-",          "-"),
    "E3":   ("!clcw",        "!clcw",      "!clcw",        "!clcw",      "!clcw",      "-"),
    "E4":   ("!synch",       "!synch",     "!synch",       "!synch",     "-",          "-"),
    # Some are outstanding, and Retransmit is clear: nothing new, something new, with Wait.
    "E5":   ("-",            "!synch",     "!synch",       "-",          "-",          "-"),
    "E6":   ("ack",          "ack S1",     "ack S1",       "-",          "-",          "-"),
    "E7":   ("!clcw",        "!clcw",      "!clcw",        "-",          "-",          "-"),
    # Retransmit is set, and the transmission limit is 1: something new, nothing new.
    "E101": ("ack !limit",   "ack !limit", "ack !limit",   "-",          "-",          "-"),
    "E102": ("!limit",       "!limit",     "!limit",       "-",          "-",          "-"),
    # Retransmit is set; each pair is without and with Wait. Something new:
    "E8":   ("ack again S2", "ack again",  "ack again S2", "-",          "-",          "-"),
    "E9":   ("ack S3",       "ack S3",     "ack",          "-",          "-",          "-"),
    # Nothing new, below the transmission limit:
    "E10":  ("again S2",     "-",          "again S2",     "-",          "-",          "-"),
    "E11":  ("S3",           "S3",         "-",            "-",          "-",          "-"),
    # Nothing new, at the limit:
    "E12":  ("S2",           "-",          "S2",           "-",          "-",          "-"),
    "E103": ("S3",           "S3",         "-",            "-",          "-",          "-"),
    # N(R) is invalid; Lockout is set; the CLCW is invalid.
    "E13":  ("!nnr",         "!nnr",       "!nnr",         "!nnr",       "-",          "-"),
    "E14":  ("!lockout",     "!lockout",   "!lockout",     "!lockout",   "-",          "-"),
    "E15":  ("!clcw",        "!clcw",      "!clcw",        "!clcw",      "!clcw",      "-"),
    # T1 expires below the limit, then at it; each with timeout type 0 and 1.
    "E16":  ("again",        "again",      "-",            "!t1",        "again_bc",   "-"),
    "E104": ("again",        "again",      "-",            "suspend",    "again_bc",   "-"),
    "E17":  ("!t1",          "!t1",        "!t1",          "!t1",        "!t1",        "-"),
    "E18":  ("suspend",      "suspend",    "suspend",      "suspend",    "!t1",        "-"),
    # A request to transfer: AD with room in the wait queue, AD without, BD.
    "E19":  ("queue",        "queue",      "queue",        _NO,          _NO,          _NO),
    "E20":  (_NO,            _NO,          _NO,            _NO,          _NO,          _NO),
    "E21":  ("send_bd",      "send_bd",    "send_bd",      "send_bd",    "send_bd",    "send_bd"),
    # Initiate AD service: without CLCW check, with it, with Unlock, with Set V(R).
    "E23":  (_NO, _NO, _NO, _NO, _NO, "initialise confirm S1"),
    "E24":  (_NO, _NO, _NO, _NO, _NO, "initialise start S4"),
    "E25":  (_NO, _NO, _NO, _NO, _NO, "initialise send_bc S5"),
    "E27":  (_NO, _NO, _NO, _NO, _NO, "initialise set_vs send_bc S5"),
    # Terminate. The standard only confirms in S6; here a suspended service is ended too.
    "E29":  ("!term",        "!term",      "!term",        "!term",      "!term",      "abandon"),
    # Resume, with a suspend state of 0 to 4.
    "E30":  (_NO, _NO, _NO, _NO, _NO, _NO),
    "E31":  (_NO, _NO, _NO, _NO, _NO, "resume S1"),
    "E32":  (_NO, _NO, _NO, _NO, _NO, "resume S2"),
    "E33":  (_NO, _NO, _NO, _NO, _NO, "resume S3"),
    "E34":  (_NO, _NO, _NO, _NO, _NO, "resume S4"),
    # Set V(S), if not suspended.
    "E35":  (_NO, _NO, _NO, _NO, _NO, "set_vs"),
    # Not in the standard: suspend at a known loss of signal, without waiting for the limit.
    "LOS":  ("suspend",      "suspend",    "suspend",      "suspend",    _NO,          _NO),
}
# fmt: on
