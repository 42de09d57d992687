"""All that the air, the radios and the MACs share. The C port gets these as a header."""

from spatial_csma.slotted.kernel.structs import Address, Bits, Byte, Int32, Rows, Struct

NONE = -1
"""In the place of an index."""
START, ANSWER, FIRST_OWN_STEP = range(3)
"""Why a MAC is called. After a wait, it gets back the step that it named."""
RESTS, GOES_ON, LISTENS, ASKS = range(4)
# In the order of mac.h
IDLE, FRAME, COLLISION, SENT = range(4)
ON_FRAME, ON_COLLISION, ON_BUSY, ON_TIME = range(4)
TRANSMITTER, RECEIVER = range(2)

FADINGS = ("rayleigh", "rician", "none")
NO_TROUBLE, MAC_FAILED, TOO_MANY_FRAMES, TOO_MANY_NAMES, TOO_MANY_ASKS, MISFIT = range(6)
MOST_NAMES, NAME_BYTES, NOTES_PER_LINK = 1024, 72, 32


class PlannedFrame(Struct):
    sender: Int32
    kind: Int32
    """Among the names."""
    mini_slot: Int32
    planned_at: Int32
    end: Int32
    next: Int32
    """In the same mini-slot."""
    payload: int
    """Where it starts among the words. How it is laid out there is the MAC's affair."""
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
    """To the same addressee."""
    value_count: Int32
    """Of the reply, or NONE without one."""
    payload: int


class Note(Struct):
    slot: int
    link: Int32
    name: Int32
    value: float


class Usage(Struct):
    """Of one kind of frame."""

    broadcasts: int
    questions: int


class Radio(Struct):
    air: "Air"
    mac: Address
    """Called with this radio and a step."""
    state: Address
    key: Bits
    link: Int32
    queue: Int32
    first_packet: Int32
    """Where its arrival slot stands in the ledger. The others follow it."""
    dropped: Int32
    draws: Int32
    mini_slot: Int32
    active: bool
    updated: bool
    acked: bool
    discovers: bool
    assesses: bool
    """It has planned a frame `if_idle`."""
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
    """A frame that holds its kind and its payload."""
    first_asked: Int32
    asked_count: Int32
    question: Int32
    """The first of those to this link that are still to be answered."""
    last_question: Int32

    sleeps_until: int
    """0 for no slot."""
    ack_power_dbm: float


class Air(Struct):
    links: int
    radios: Rows[Radio]
    slot: int
    end_slot: int
    """The present block ends before this one."""
    turn: int
    """The link whose MAC was called last."""
    trouble: int
    culprit: int
    misfit: int
    """The frame that has caused that trouble."""
    tells: bool
    measures_power: bool
    meters: bool
    explains: bool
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
    """Of a frame, where the air `meters`."""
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
    """For each pair, from the transmitter and then from the receiver."""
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
    """Of each link's transmitter, and then its receiver."""
    holders: Rows[Int32]
    """For each node, NONE between uses."""
    signals: Rows[float]
    sending: Rows[bool]
    """Until the next data slot, which is what discovery reads."""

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
    usage: Rows[Usage]
    names: Rows[Byte]
    """Of kinds of frames and of notes."""
    name_count: int
    notes: Rows[Note]
    note_count: int
