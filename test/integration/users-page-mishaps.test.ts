import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startUsers } from '../examples/users-suite.ts';
import { startPostgres } from '../support/postgres.ts';
import { freePort, openPage } from '../support/programs.ts';
import { sleep, until } from '../support/wait.ts';

const button = (page, name) => page.getByRole('button', { name, exact: true });
const problemOf = (page, text) => page.getByRole('alert').filter({ hasText: text });

async function enter(page, name, age) {
  await page.locator('#name').fill(name);
  await page.locator('#age').fill(age);
}

const typed = (page) => Promise.all(['#name', '#age'].map((field) => page.locator(field).inputValue()));

/** Presses a Delete button, and answers the question. */
async function remove(page, name, answer = 'accept') {
  const asked = page.waitForEvent('dialog').then((dialog) => dialog[answer]());
  await Promise.all([asked, button(page, `Delete ${name}`).click()]);
}

/** Holds back the next PUT. Returns a function that lets it through. */
async function holdSave(page) {
  let release = null;
  const released = new Promise((resolve) => {
    release = resolve;
  });
  let isFirst = true;
  await page.route('**/users/*', async (route) => {
    if (route.request().method() !== 'PUT' || !isFirst) return route.continue();
    isFirst = false;
    await released;
    await route.continue();
  });
  return release;
}

test('the page holds up when it is used as people use it', async (t) => {
  const database = await startPostgres(t);
  const env = { DATABASE_URL: database.url, PORT: String(await freePort()) };
  let service = await startUsers(t, env);
  const { url, users, http } = service;
  const context = (await openPage(t, { viewport: { width: 360, height: 640 } })).context();
  context.setDefaultTimeout(15_000);
  const faults = [];
  context.on('weberror', (fault) => faults.push(fault.error()));
  const names = async () =>
    await users
      .list()
      .map(({ name }) => name)
      .collectList();

  async function openTab() {
    const page = await context.newPage();
    await page.goto(url);
    await page.getByText('Live', { exact: true }).waitFor();
    return page;
  }

  const step = (name, people, body) =>
    t.test(name, async () => {
      await users.list().count();
      await database.query('delete from users');
      await users.importAll({ body: people.map((each) => ({ name: each, age: 30 })) });
      try {
        await body(await openTab());
      } finally {
        await Promise.all(context.pages().map((page) => page.close()));
      }
    });

  await step('a delete asks first, and keeps the focus in the list', ['Ada', 'Bob', 'Cy'], async (page) => {
    await remove(page, 'Bob', 'dismiss');
    await button(page, 'Edit Ada').click();
    await remove(page, 'Ada');
    await page.getByText('Deleted Ada.').waitFor();
    await button(page, 'Add').waitFor();
    await page.locator('#users :focus[aria-label="Edit Bob"]').waitFor();
    assert.equal(await problemOf(page, /./).count(), 0);
    assert.deepEqual(await names(), ['Bob', 'Cy']);
  });

  await step('Escape cancels an edit, but keeps a new person', ['Ada'], async (page) => {
    await button(page, 'Edit Ada').click();
    await page.keyboard.press('Escape');
    assert.deepEqual([await typed(page), await page.locator('#save').textContent()], [['', ''], 'Add']);
    await enter(page, 'Bob', '1');
    await page.keyboard.press('Escape');
    assert.deepEqual(await typed(page), ['Bob', '1']);
  });

  for (const [change, press] of [
    ['an Add', (page) => enter(page, 'Bob', '1').then(() => button(page, 'Add').click())],
    ['a Delete', (page) => page.once('dialog', (dialog) => dialog.accept()) && button(page, 'Delete Ada').click()],
  ])
    await step(`${change} whose answer is lost may have been stored, and the list is read`, ['Ada'], async (page) => {
      // The feed stays silent, so only the lost answer can cause the read.
      await page.route('**/users/changes', () => {});
      await page.reload();
      await button(page, 'Edit Ada').waitFor();
      await page.route(/users(\/\d+)?$/, (route) => route.fetch().then(() => route.abort()));
      await press(page);
      await problemOf(page, 'may have been stored').waitFor();
      const expected = change === 'an Add' ? ['Ada', 'Bob'] : [];
      await until(async () => (await page.locator('#users tr').count()) === expected.length);
      assert.deepEqual(await names(), expected);
    });

  await step('an answer touches only its own form', ['Ann', 'Ben'], async (page) => {
    const release = await holdSave(page);
    await button(page, 'Edit Ann').click();
    await enter(page, 'admin', '30');
    await button(page, 'Save').click();
    await button(page, 'Edit Ben').click();
    await enter(page, 'Ben', '31');
    release();
    await problemOf(page, /Saving Ann failed.*reserved/).waitFor();
    assert.deepEqual([await typed(page), await page.locator('[aria-invalid=true]').count()], [['Ben', '31'], 0]);
    await page.locator('#age:focus').waitFor();
  });

  await step('a slow save does not hold up the next form', ['Ann', 'Ben'], async (page) => {
    const release = await holdSave(page);
    await button(page, 'Edit Ann').click();
    await enter(page, 'Ann B', '30');
    await Promise.all([page.waitForRequest((request) => request.method() === 'PUT'), button(page, 'Save').click()]);
    await button(page, 'Edit Ben').click();
    await enter(page, 'Ben C', '30');
    await button(page, 'Save').click();
    await page.getByText('Saved Ben C.').waitFor();
    await enter(page, 'Cy', '2');
    release();
    await page.getByText('Saved Ann B.').waitFor();
    assert.deepEqual(
      [await typed(page), await names()],
      [
        ['Cy', '2'],
        ['Ann B', 'Ben C'],
      ],
    );
  });

  await step('a person is added once, also on a slow link', [], async (page) => {
    await enter(page, 'Ada', '36');
    await button(page, 'Add').dblclick({ delay: 120 });
    await page.getByText('Added Ada.').waitFor();
    await page.keyboard.press('Enter');
    await sleep(200);
    assert.equal(await page.locator('[aria-invalid=true]').count(), 0);
    await page.route('**/users', (route) => sleep(500).then(() => route.continue()));
    await enter(page, 'Bob', '40');
    for (const _ of [1, 2]) await page.keyboard.press('Enter');
    await button(page, 'Saving…').waitFor();
    await page.getByText('Added Bob.').waitFor();
    await enter(page, '\u200b\u3164', '1');
    await button(page, 'Add').click();
    await page.locator('#name-error[aria-live]').getByText('can be seen').waitFor();
    assert.deepEqual(await names(), ['Ada', 'Bob']);
  });

  await step('a change from elsewhere is not undone in silence', ['Ada'], async (page) => {
    const [ada] = await users.list().collectList();
    await button(page, 'Edit Ada').click();
    await users.update({ path: ada, body: { name: 'Ada', age: 31 } });
    await enter(page, 'Ada L', '30');
    await button(page, 'Save').click();
    await problemOf(page, 'aged 31').waitFor();
    assert.deepEqual(await names(), ['Ada']);
    await page.locator('#save:focus').waitFor();
    await button(page, 'Save').click();
    await page.getByText('Saved Ada L.').waitFor();
    assert.deepEqual(await users.list().collectList(), [{ id: ada.id, name: 'Ada L', age: 31 }]);
    await http.put().uri(`/users/${ada.id}`).header('if-match', '"old"').bodyValue(ada).exchange().expectStatus(412);
  });

  await step('a second Enter keeps the new value of a field that the user did not change', ['Ada'], async (page) => {
    const [ada] = await users.list().collectList();
    await button(page, 'Edit Ada').click();
    await users.update({ path: ada, body: { name: 'Ada L', age: 30 } });
    await page.locator('#age').fill('31');
    await page.keyboard.press('Enter');
    await problemOf(page, 'now Ada L').waitFor();
    await page.keyboard.press('Enter');
    await page.getByText(/^Saved Ada/).waitFor();
    assert.deepEqual(await users.list().collectList(), [{ id: ada.id, name: 'Ada L', age: 31 }]);
  });

  await step('the form says only what is still true', ['Ada'], async (page) => {
    const [ada] = await users.list().collectList();
    await page.route(`**/users/${ada.id}`, (route) => route.abort(), { times: 1 });
    await button(page, 'Edit Ada').click();
    await enter(page, 'Ada L', '30');
    await button(page, 'Save').click();
    await problemOf(page, 'Saving Ada failed. The service cannot be reached.').waitFor();
    await button(page, 'Save').click();
    await page.getByText('Saved Ada L.').waitFor();

    await button(page, 'Edit Ada L').click();
    await users.update({ path: ada, body: { name: 'Ada', age: 31 } });
    await button(page, 'Save').click();
    await problemOf(page, 'aged 31').waitFor();
    await button(page, 'Cancel').click();
    await problemOf(page, /./).waitFor({ state: 'detached' });

    await button(page, 'Edit Ada').click();
    await http.delete().uri(`/users/${ada.id}`).exchange().expectStatus(204);
    await problemOf(page, 'Ada has been deleted').waitFor();
  });

  await step('eight tabs stay live, also when the first one closes', [], async (first) => {
    const others = [];
    while (others.length < 7) others.push(await openTab());
    await first.close();
    await users.create({ body: { name: 'Ada', age: 1 } });
    for (const page of others) await button(page, 'Edit Ada').waitFor();
  });

  const many = Array.from({ length: 250 }, (_, index) => `Person ${index}`);
  await step('a long list has pages, and its messages are in view', many, async (page) => {
    await enter(page, 'Last', '1');
    await button(page, 'Add').click();
    await page.getByText('Added Last.').waitFor();
    for (const first of [50, 100, 150, 200]) {
      await button(page, 'Next').click();
      await button(page, `Edit Person ${first}`).waitFor();
    }
    await button(page, 'Next').click();
    await remove(page, 'Last');
    await page.getByText('Page 5').waitFor();
    await page.route('**/users/*', (route) => route.abort());
    await remove(page, 'Person 240');
    const { y, height } = await problemOf(page, 'cannot be reached').boundingBox();
    assert.ok(y >= 0 && y + height <= 640 && (await page.evaluate('scrollY')) > 1000);
  });

  async function addLast(page) {
    await button(page, 'Next').waitFor();
    await enter(page, 'Last', '1');
    await button(page, 'Add').click();
    await page.getByText('Added Last.').waitFor();
  }

  /** Scrolls through the whole page, and counts the places at which `isFound` holds for the message's box. */
  const countWhileScrolling = (page, isFound) =>
    page.evaluate(`Array.from({ length: document.body.scrollHeight / 10 }).filter((_, step) => {
      scrollTo(0, step * 10);
      const box = messages.getBoundingClientRect();
      return ${isFound};
    }).length`);

  await step('nothing under a message can be pressed', many, async (page) => {
    await addLast(page);
    const pressed = 'document.elementFromPoint(box.right - box.width * part, box.top + box.height / 2)';
    assert.equal(await countWhileScrolling(page, `[0.1, 0.3, 0.5].some((part) => !messages.contains(${pressed}))`), 0);
  });

  await step('a message never covers the pager', many, async (page) => {
    await addLast(page);
    const pager = 'pages.getBoundingClientRect()';
    assert.equal(await countWhileScrolling(page, `box.bottom > ${pager}.top && box.top < ${pager}.bottom`), 0);
  });

  await step('a message can be closed, and its button follows the form in the tab order', many, async (page) => {
    await addLast(page);
    await button(page, 'Add').press('Tab');
    await page.locator('#close:focus').waitFor();
    await page.keyboard.press('Enter');
    await page.getByText('Added Last.').waitFor({ state: 'detached' });
    await page.locator('#list:focus').waitFor();
    assert.equal(await page.locator('#close').isVisible(), false);
  });

  await step('a message is in view in a low window', many, async (page) => {
    await page.setViewportSize({ width: 360, height: 360 });
    await addLast(page);
    const { y, height } = await button(page, 'Close the message').boundingBox();
    assert.ok(y >= 0 && y + height <= 360, `The button is at ${y}`);
  });

  await step('another page opens at its top', many, async (page) => {
    for (const [turn, first] of [
      ['Next', 50],
      ['Previous', 0],
    ]) {
      await button(page, turn).click();
      const { y } = await button(page, `Edit Person ${first}`).boundingBox();
      assert.ok(y >= 0 && y < 200, `The first row is at ${y}`);
    }
  });

  await step('a failed load is tried again', ['Ada'], async (page) => {
    await page.route('**/users?*', (route) => route.abort());
    await page.reload();
    await problemOf(page, 'cannot be reached').waitFor();
    assert.equal(await page.getByText('Nobody yet.').count(), 0);
    await page.unroute('**/users?*');
    await button(page, 'Edit Ada').waitFor();
    await problemOf(page, /./).waitFor({ state: 'detached' });
  });

  await step('an outage of PostgreSQL, or of the service, shows until it is over', ['Ada'], async (page) => {
    const stopService = () => [service.child.kill('SIGKILL'), service.exited][1];
    const startService = async () => {
      service = await startUsers(t, env);
    };
    for (const [stop, start, message] of [
      [() => database.stop(), () => database.start(), 'database is not available'],
      [stopService, startService, 'cannot be reached'],
    ]) {
      await stop();
      await enter(page, message, '1');
      await button(page, 'Add').click();
      await problemOf(page, 'may have been stored').filter({ hasText: message }).waitFor();
      await page.locator('#outage').getByText(message).waitFor();
      await start();
      await page.locator('#outage:empty').waitFor({ state: 'attached' });
      await until(() => service.get('/ready').then(({ ok }) => ok));
      await button(page, 'Add').click();
      await button(page, `Edit ${message}`).waitFor();
    }
    await page.getByText('Live', { exact: true }).waitFor();
  });
  assert.deepEqual(faults, []);
});
