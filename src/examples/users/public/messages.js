export const byId = (id) => document.getElementById(id);

let isLive = false;
let isSignedOut = false;

/** A screen reader may read a live region again whenever it is written to, so the same text is not written twice. */
function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

export function showConnection(isFeedOpen) {
  isLive = isFeedOpen;
  setText('connection', isSignedOut ? 'Signed out' : isLive ? 'Live' : 'Reconnecting');
  byId('connection').classList.toggle('live', isLive && !isSignedOut);
}

/** Says above the list why the list cannot be read. With no problem, it removes that notice. */
export function showOutage(problem) {
  const wasSignedOut = isSignedOut;
  isSignedOut = problem?.status === 401;
  setText('outage', isSignedOut ? 'Your session has ended. What you have typed will be kept.' : reasonOf(problem));
  byId('sign-in').hidden = !isSignedOut;
  if (isSignedOut !== wasSignedOut) showConnection(isLive);
}

function reasonOf(problem) {
  if (problem === undefined) return '';
  const { issues, detail, title } = problem;
  return `${issues?.map(({ path, message }) => `${path}: ${message}`).join('; ') ?? detail ?? title}.`;
}

// Messages add up until the user's next action, so that a late answer cannot hide another answer.
function add(id, text) {
  byId(id).append(Object.assign(document.createElement('p'), { textContent: text }));
  // In a low window, the form leaves no room for a message below it.
  scrollBy(0, Math.max(0, byId('messages').getBoundingClientRect().bottom - innerHeight));
}

export const showDone = (text) => add('done', text);
export const showWarning = (text) => add('problem', text);

/** Says that a change failed. `what` names the change, such as `Deleting Ann`. */
export function showFailure(what, problem) {
  const reason = problem.status === 401 ? 'Sign in first.' : reasonOf(problem);
  showWarning(
    problem.mayBeStored
      ? `${what}: ${reason} The change may have been stored, so check the list.`
      : `${what} failed. ${reason}`,
  );
  if (problem.status !== 401) return;
  showOutage(problem);
  byId('sign-in').focus();
}

export function closeMessages() {
  for (const id of ['problem', 'done']) byId(id).replaceChildren();
}
