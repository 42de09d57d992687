// What the user has chosen, kept over a reload, and only for this run.
export function memoryOf(runId) {
  let kept = {};
  try {
    const stored = JSON.parse(sessionStorage.getItem("view"));
    if (stored?.runId === runId) kept = stored;
  } catch {
    // A browser may forbid storage.
  }
  const keep = (values) => {
    Object.assign(kept, values, { runId });
    try {
      sessionStorage.setItem("view", JSON.stringify(kept));
    } catch {}
  };
  return { kept, keep };
}
