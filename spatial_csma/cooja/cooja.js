// The objects and functions that Cooja gives a test script. judge.py answers `ask`.
(function run(factsText, script, onTimeout) {
  const facts = JSON.parse(factsText), host = __host;
  delete globalThis.__host;
  let ending = null, now = 0, turns = 0, planCount = 0;
  let lateAt = null; // the stack of the YIELD that timed out
  let thrownAt = ""; // and that of the latest `throw`, since only an Error has its own

  // The first ending holds, even if the script catches what is thrown.
  function end(how, message) {
    ending ??= { how, message, stack: how === "late" ? lateAt : new Error().stack };
    throw ending;
  }

  function ask(...request) {
    if (ending) throw ending;
    const [answer, problem] = JSON.parse(host(JSON.stringify(request)));
    return problem === null ? answer : end("error", problem);
  }

  const lacking = (name, rest = "") => end("error", `${name} is not available here${rest}`);

  // As in Cooja, `mote.ID` stands for `mote.getID()`. Any other unknown member is an error.
  function javaObject(name, members) {
    return new Proxy(members, {
      get(_, key) {
        if (typeof key !== "string" || key in members || key === "toJSON") return members[key];
        const getter = members[`get${key.charAt(0).toUpperCase()}${key.slice(1)}`];
        if (getter) return getter();
        return lacking(`${name}.${key}`, `; ${name} has ${Object.keys(members).join(", ")}`);
      },
    });
  }

  function number(value) {
    return Number.isFinite(Number(value)) ? Number(value) : end("error", `${value} is no number`);
  }

  // java.util.Random, by the recurrence that its specification fixes.
  function Random(seed = Math.floor(Math.random() * 2 ** 48)) {
    let state = BigInt(seed) ^ 0x5deece66dn;
    function next(bits) {
      state = BigInt.asUintN(48, state * 0x5deece66dn + 11n);
      return Number(state >> BigInt(48 - bits));
    }
    function nextInt(bound) {
      if (bound === undefined) return next(32) | 0;
      if (!(bound >= 1)) throw new RangeError("the bound of nextInt must be positive");
      if ((bound & -bound) === bound) return Math.floor((bound * next(31)) / 2 ** 31);
      const draw = next(31);
      return draw - (draw % bound) + bound > 2 ** 31 ? nextInt(bound) : draw % bound;
    }
    return javaObject("Random", {
      nextInt,
      nextBoolean: () => next(1) === 1,
      nextFloat: () => next(24) / 2 ** 24,
      nextDouble: () => (next(26) * 2 ** 27 + next(27)) / 2 ** 53,
    });
  }

  // A mote is added or removed once the script yields, as in Cooja.
  const states = new Map(), running = new Map(), deferred = [], planned = new Map();
  const types = facts.types.map((description, index) =>
    javaObject("MoteType", {
      getDescription: () => description,
      generateMote: () => newMote("0", index),
    }),
  );

  function newMote(name, type) {
    const state = { name, type, position: [0, 0, 0], movedAt: null, hasRun: false };
    const runs = () => running.get(state.name) === mote;
    const tell = (request, ...rest) => (runs() ? ask(request, state.name, ...rest) : null);
    const getID = () => facts.ids[state.name] ?? Number(state.name);
    const position = () => (state.movedAt !== now && tell("position")) || state.position;
    const led = (mask) => () => (tell("leds") & mask) !== 0;
    const [x, y, z] = [0, 1, 2].map((axis) => () => position()[axis]);
    const serial = { writeString: (text) => void tell("write", String(text)) };
    const parts = {
      Log: serial,
      SerialPort: serial,
      MoteID: {
        getMoteID: getID,
        setMoteID(id) {
          if (runs()) lacking("a new id for a running mote");
          state.name = Object.keys(facts.ids).find((each) => facts.ids[each] == id) ?? `${id}`;
        },
      },
      Position: {
        getXCoordinate: x,
        getYCoordinate: y,
        getZCoordinate: z,
        getDistanceTo(other) {
          const to = "getInterfaces" in other ? other.getInterfaces().getPosition() : other;
          return Math.hypot(x() - to.XCoordinate, y() - to.YCoordinate, z() - to.ZCoordinate);
        },
        setCoordinates(toX, toY, toZ) {
          Object.assign(state, { position: [toX, toY, toZ].map(number), movedAt: now });
          tell("move", ...state.position);
        },
      },
      Button: {
        clickButton: () => void tell("button", null),
        pressButton: () => void tell("button", true),
        releaseButton: () => void tell("button", false),
      },
      LED: { isAnyOn: led(-1), isGreenOn: led(1), isRedOn: led(2), isYellowOn: led(4) },
    };
    const getters = {};
    for (const key in parts) getters[`get${key}`] = () => javaObject(key, parts[key]);
    const mote = javaObject("mote", {
      getID,
      getInterfaces: () => javaObject("getInterfaces()", getters),
      getType: () => types[type] ?? null,
      getSimulation: () => simulation,
      toString: () => `Contiki ${state.name}`,
    });
    states.set(mote, state);
    return mote;
  }

  function moteNamed(name) {
    if (!running.has(name)) running.set(name, newMote(name, facts.typeOf[name]));
    return running.get(name);
  }

  function defer(mote, action) {
    const state = states.get(mote) ?? end("error", `${mote} is no mote`), stack = new Error().stack;
    deferred.push(() => {
      try {
        action(state);
      } catch (error) {
        if (ending) ending.stack = stack; // the line that asked for it
        throw error;
      }
    });
  }

  const motes = () => ask("nodes").map(moteNamed), generator = Random(facts.seed);
  const simulation = javaObject("sim", {
    getSimulationTime: () => now,
    getSimulationTimeMillis: () => Math.floor(now / 1000),
    getRandomSeed: () => Number(facts.seed),
    getRandomGenerator: () => generator,
    getMotes: motes,
    getMotesCount: () => motes().length,
    getMote: (index) => motes()[index],
    getMoteWithID: (id) => motes().find((each) => each.getID() == id) ?? null,
    getMoteTypes: () => [...types],
    setSpeedLimit() {}, // it changes no result
    addMote: (mote) =>
      defer(mote, (state) => {
        const type = state.type ?? lacking("adding a mote that has no type");
        ask("add", state.name, type, state.position, state.hasRun);
        running.set(state.name, mote);
      }),
    removeMote: (mote) =>
      defer(mote, (state) => {
        if (running.get(state.name) !== mote) return;
        Object.assign(state, { position: ask("remove", state.name), hasRun: true });
        running.delete(state.name);
      }),
  });

  function plan(delayMs, text) {
    planned.set(`${++planCount}`, [globalThis.mote, String(text)]);
    ask("plan", now + 1000 * Math.max(Math.trunc(number(delayMs)), 0), `${planCount}`);
  }

  function timeOut() {
    lateAt = new Error().stack;
    globalThis.TIMEOUT = true;
    onTimeout();
    globalThis.timeout_function?.();
    ask("log", "TEST TIMEOUT\n");
    end("late");
  }

  function YIELD() {
    if (lateAt) end("late");
    for (const action of deferred.splice(0)) action();
    const event = ask("next");
    now = event.time;
    if (event.kind === "end") end("undecided");
    if (event.kind === "timeout") timeOut();
    const [mote, msg] = planned.get(event.key) ?? [moteNamed(event.node), event.text];
    planned.delete(event.key);
    Object.assign(globalThis, { mote, msg, id: mote.getID(), time: now });
    Object.assign(node, { mote, lastMsg: msg, id: mote.getID() });
  }

  const node = { write: (text) => node.mote.getInterfaces().getLog().writeString(text) };
  const table = new Map();
  Object.assign(globalThis, {
    TIMEOUT: false,
    timeout_function: null,
    YIELD,
    GENERATE_MSG: plan,
    write: (mote, text) => mote.getInterfaces().getLog().writeString(text),
    print: (...words) => void ask("log", `${words.map(String).join(" ")}\n`),
    sim: simulation,
    node,
    java: javaObject("java", { util: javaObject("java.util", { Random }) }),
    Java: { type: (name) => (name === "java.util.Random" ? Random : lacking(name)) },
    global: { get: (key) => table.get(key) ?? null, put: (key, value) => table.set(key, value) },
    log: javaObject("log", {
      log: (text) => void ask("log", String(text)),
      append: (name, text) => void ask("save", String(name), String(text), "a"),
      writeFile: (name, text) => void ask("save", String(name), String(text), "w"),
      generateMessage: plan,
      testOK: () => end("passed"),
      testFailed: () => end(lateAt ? "late" : "failed"),
    }),
    // script.py puts these two into every `throw`, and into the condition of every loop.
    __throwing: () => (thrownAt = new Error().stack),
    __turn() {
      if (ending || ++turns % 256 === 0) ask("check");
      return true;
    },
  });
  for (const name of ["gui", "org", "Packages", "load", "importClass", "importPackage"]) {
    const set = (value) => Object.defineProperty(globalThis, name, { value, writable: true });
    Object.defineProperty(globalThis, name, { get: () => lacking(name), set, configurable: true });
  }
  Math.random = Random(BigInt(facts.seed) + 0x9e3779b97f4an).nextDouble;

  // Cooja's strings have Java's methods too.
  const stringMethods = {
    contains(text) { return this.includes(String(text)); },
    equals(text) { return String(this) === text; },
    equalsIgnoreCase(text) { return this.toLowerCase() === String(text).toLowerCase(); },
    isEmpty() { return this.length === 0; },
    matches(pattern) { return new RegExp(`^(?:${pattern})$`).test(this); },
    replaceAll(pattern, text) { return this.replace(new RegExp(pattern, "g"), text); },
    replaceFirst(pattern, text) { return this.replace(new RegExp(pattern), text); },
  };
  for (const [name, value] of Object.entries(stringMethods)) {
    Object.defineProperty(String.prototype, name, { value, writable: true, configurable: true });
  }

  try {
    YIELD();
    script();
    for (;;) YIELD();
  } catch (error) {
    const message = `the script threw ${String(error)}`;
    ending ??= { how: "error", message, stack: String(error?.stack ?? thrownAt) };
  }
  return JSON.stringify(ending);
});
