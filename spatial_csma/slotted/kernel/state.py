"""All that the air, the radios and the MACs share. The C port gets these as a header."""

from typing import Annotated

from spatial_csma.slotted.kernel.structs import Address, Bits, Byte, Int32, Rows, Struct

NONE = -1
"""Stands for no index."""
START, ANSWER, FIRST_OWN_STEP = range(3)
"""Why a MAC is called. After a wait, it gets back the step that it named."""
RESTS, GOES_ON, LISTENS, ASKS = range(4)
# In the order of mac.h
IDLE, FRAME, COLLISION, SENT = range(4)
ON_FRAME, ON_COLLISION, ON_BUSY, ON_TIME = range(4)
TRANSMITTER, RECEIVER = range(2)

FADINGS = ("rayleigh", "rician", "none")
NO_ERROR, MAC_FAILED, TOO_MANY_FRAMES, TOO_MANY_NAMES, TOO_MANY_ASKS, MISFIT = range(6)
MOST_NAMES, NAME_BYTES, NOTES_PER_LINK = 1024, 72, 32


class PlannedFrame(Struct):
    sender: Int32
    kind: Int32
    """An index into `Air.names`."""
    mini_slot: Int32
    planned_at: Int32
    end: Int32
    next: Int32
    """The next frame of the same mini-slot."""
    payload: int
    """Where the payload starts in `Air.words`. Its layout there is up to the MAC."""
    value_count: Int32
    data_size: Int32
    if_idle: bool


class Heard(Struct):
    mini_slot: Int32
    outcome: Int32
    frame: Int32
    next: Int32
    power_dbm: float


class Question(Struct):
    """An ask has one for each addressee, side by side, and each takes its reply."""

    asker: Int32
    link: Int32
    next: Int32
    """The next question to the same addressee."""
    value_count: Int32
    """The number of values in the reply, or NONE if there is no reply."""
    payload: int


class Note(Struct):
    slot: int
    link: Int32
    name: Int32
    value: float


class Radio(Struct):
    air: Annotated["Air", "Air*"]
    mac: Address
    """The MAC's function, which is called with this radio and a step."""
    state: Address
    key: Bits
    link: Int32
    queue: Int32
    first_packet: Int32
    """The index of its oldest packet in `Air.arrival_slots`. The others follow it."""
    dropped: Int32
    draws: Int32
    mini_slot: Int32
    active: bool
    updated: bool
    acked: bool
    discovers: bool
    """Whether it is told which neighbours sent in the last data slot."""
    assesses: bool
    """Whether it has planned a frame `if_idle`."""
    sleeps: bool
    wakes_on_arrival: bool
    sleeps_while_empty: bool
    is_asleep: bool

    waiting: Int32
    then: Int32
    start: Int32
    until: Int32
    only_on: Int32
    first_heard: Int32
    last_heard: Int32
    last_busy: Int32
    note_count: Int32

    ask: Int32
    """The frame that holds the kind and the payload of its ask."""
    first_asked: Int32
    asked_count: Int32
    question: Int32
    """The first unanswered question to this link."""
    last_question: Int32

    sleeps_until: int
    """The slot in which it wakes, or 0 if it has set none."""
    ack_power_dbm: float


class Air(Struct):
    links: int
    radios: Rows[Radio]
    slot: int
    end_slot: int
    """The first slot after the present block."""
    turn: int
    """The link whose MAC was called last."""
    error: int
    failed_link: int
    misfit: int
    """The frame that did not fit its mini-slot, if `error` is MISFIT."""
    has_knowledge: bool
    measures_power: bool
    meters_energy: bool
    records_notes: bool
    shared_key: Bits
    peers: Address
    """For a built-in MAC: a row for each pair."""

    # What links are told. Link i's neighbours are at near_starts[i] to near_starts[i + 1].
    near_starts: Rows[Int32]
    near: Rows[Int32]
    factors: Rows[float]
    clear_success: Rows[float]

    # The control slot. Sets are bits, in words of 64.
    mini_slots: int
    most_payload_bytes: int
    """The largest payload of a control frame, if `meters_energy` is set."""
    now: int
    link_words: int
    time_words: int
    agenda: Rows[int]
    """The set of mini-slots in which something is planned."""
    alarms: Rows[int]
    """For each mini-slot, the set of links to wake."""
    first_frames: Rows[Int32]
    last_frames: Rows[Int32]
    frames: Rows[PlannedFrame]
    frame_count: int
    frame_room: int
    words: Rows[float]
    word_count: int
    word_room: int
    heard: Rows[Heard]
    heard_count: int
    questions: Rows[Question]
    question_count: int
    questions_per_round: int
    askers: Rows[int]
    addressees: Rows[int]
    has_asks: bool
    listening: Rows[int]
    """For each link, the set of mini-slots in which it listened, then of those in which it sent."""
    own_notes: Rows[Note]

    # The medium. Link i's frames can reach those at pair_starts[i] to pair_starts[i + 1].
    carry: Address
    passes: Address
    is_disturbed: bool
    pair_starts: Rows[Int32]
    pairs: Rows[Int32]
    means: Rows[float]
    """Each pair's mean power, from the transmitter and then from the receiver."""
    medium: Address

    # The channel
    fading: int
    rician_k: float
    coherence: int
    threshold: float
    noise: float
    data_noise: float
    unit_dbm: float
    own_gains: Rows[float]
    has_ratios: bool
    own_ratios: Rows[float]
    loss_keys: Rows[Bits]
    rival_starts: Rows[Int32]
    rivals: Rows[Int32]
    rival_gains: Rows[float]
    fading_keys: Rows[Bits]
    turn_keys: Rows[Bits]
    shares_nodes: bool
    nodes: Rows[Int32]
    """The node of each link's transmitter, and then that of its receiver."""
    holders: Rows[Int32]
    """For each node, the link or frame that has its radio. It is NONE between uses."""
    signals: Rows[float]
    sending: Rows[bool]
    """Whether each link sent data. It stays until the next data slot, for discovery to read."""

    # The ledger
    buffer: int
    kept_queue: int
    arrival_slots: Rows[Int32]

    # The block's results. The trace has a row of links for each slot.
    row: int
    sent: Rows[bool]
    acked: Rows[bool]
    updated: Rows[bool]
    arrivals: Rows[Int32]
    dropped: Rows[Int32]
    discarded: Rows[Int32]
    queue: Rows[Int32]
    delay: Rows[Int32]
    spent: Rows[int]
    """Mini-slots: a row of links for listening, and one for sending."""
    exchanges: int
    replies: int
    broadcast_counts: Rows[int]
    ask_counts: Rows[int]
    """These two count the frames of each kind."""
    names: Rows[Byte]
    """The names of the kinds of frames, and of the notes."""
    name_count: int
    notes: Rows[Note]
    note_count: int
