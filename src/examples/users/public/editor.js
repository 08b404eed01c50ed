import { call } from './calls.js';
import { byId, closeMessages, showDone, showFailure } from './messages.js';

const FIELDS = ['name', 'age'];
const DRAFT = `draft ${document.baseURI}`;

/**
 * `{ user, isSaving }`, where `user` is the person being edited, as last read. Each filling of the form makes a new
 * object, so an answer can tell whether its own form is still shown.
 */
let form = {};

const entered = () => ({ name: byId('name').value, age: byId('age').valueAsNumber });
const isSame = (one, other) => FIELDS.every((field) => one[field] === other[field]);

function showButtons() {
  // A button that is really disabled would lose the focus.
  byId('save').ariaDisabled = String(Boolean(form.isSaving));
  byId('save').textContent = form.isSaving ? 'Saving…' : form.user ? 'Save' : 'Add';
  byId('cancel').hidden = !form.user;
}

function showIssues(issues) {
  for (const field of FIELDS) {
    const message = issues.find(({ path }) => path === field)?.message ?? '';
    byId(`${field}-error`).textContent = message;
    byId(field).ariaInvalid = String(message !== '');
  }
  document.querySelector('[aria-invalid=true]')?.focus();
}

function fill(user, values = user) {
  form = { user };
  for (const field of FIELDS) byId(field).value = values?.[field] ?? '';
  showButtons();
  showIssues([]);
}

export function edit(user) {
  fill(user);
  byId('name').focus();
}

function cancel() {
  closeMessages();
  edit(undefined);
}

/** Returns whether that person was being edited. */
export function stopEditing(id) {
  if (form.user?.id !== id) return false;
  fill(undefined);
  return true;
}

/** Saves nothing if the person has changed since the form was filled. The problem then has the `current` person. */
async function update(user, values) {
  const { data: current, tag, problem } = await call('GET', `users/${user.id}`);
  if (problem) return { problem };
  if (isSame(current, user) || isSame(current, values))
    return call('PUT', `users/${user.id}`, values, { 'if-match': tag });
  const detail = `This person is now ${current.name}, aged ${current.age}. Check your changes, and save again`;
  return { problem: { detail, current } };
}

/** Fields that the user did not change take the new values. */
function catchUpWith(current) {
  const values = entered();
  for (const field of FIELDS) if (values[field] === form.user[field]) byId(field).value = current[field];
  form.user = current;
}

async function save(own) {
  const { user } = own;
  const values = entered();
  const { data, problem } = await (user ? update(user, values) : call('POST', 'users', values));
  if (form === own && problem?.issues) return showIssues(problem.issues);
  if (problem) showFailure(user ? `Saving ${user.name}` : `Adding ${values.name}`, problem);
  else showDone(`${user ? 'Saved' : 'Added'} ${data.name}.`);

  if (form !== own) return;
  showIssues([]);
  if (problem?.current) catchUpWith(problem.current);
  if (problem?.status === 404 && user) fill(undefined);
  if (problem) return;
  // What was typed while the answer was on its way stays in the form.
  if (isSame(entered(), values)) edit(undefined);
  else if (user) form.user = data;
}

/** Signing in leaves the page, so the form waits in this tab's storage. */
function keepDraftOverSignIn() {
  byId('sign-in').onclick = () => sessionStorage.setItem(DRAFT, JSON.stringify([form.user, entered()]));
  const draft = JSON.parse(sessionStorage.getItem(DRAFT));
  sessionStorage.removeItem(DRAFT);
  if (draft) fill(...draft);
}

export function startEditor(onAnswer) {
  byId('cancel').onclick = cancel;
  document.addEventListener('keydown', ({ key, isComposing }) => {
    if (key === 'Escape' && !isComposing && form.user) cancel();
  });
  // A second Enter would submit the form that the first one has just emptied.
  byId('name').onkeydown = (event) => {
    const isEmpty = FIELDS.every((field) => byId(field).value === '');
    if (event.key === 'Enter' && isEmpty && !form.user) event.preventDefault();
  };
  byId('editor').onsubmit = async (event) => {
    event.preventDefault();
    const own = form;
    if (own.isSaving) return;
    own.isSaving = true;
    closeMessages();
    showButtons();
    await save(own);
    own.isSaving = false;
    showButtons();
    onAnswer();
  };
  // A browser that blocks cookies refuses storage too, and a page with no sign-in must work there.
  if (byId('visitor')) keepDraftOverSignIn();
}
