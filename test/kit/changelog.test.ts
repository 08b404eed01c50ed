import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { CHANGELOG, upgradeSteps } from '../../src/kit/changelog.ts';

test('the steps are those of the releases between two versions, oldest first', () => {
  const release = (version) =>
    `## ${version}\r\n### Upgrade steps\r\n- To ${version}\r\n### What you gain\r\n- More\r\n`;
  const changelog = `# Changelog\r\n${['0.11.0', '0.10.0', '0.9.0', '0.2.0'].map(release).join('')}## 0.1.0\r\nFirst`;
  assert.deepEqual(upgradeSteps(changelog, '0.2.0', '0.10.0'), [
    'Upgrade steps for 0.9.0:\n\n- To 0.9.0\n',
    'Upgrade steps for 0.10.0:\n\n- To 0.10.0\n',
  ]);
  assert.deepEqual([upgradeSteps(changelog, '0.9.0', '0.9.0'), upgradeSteps(changelog, '0.0.1', '0.1.0')], [[], []]);
});

test("the built changelog begins with the package's version, and its steps can be read", () => {
  const changelog = readFileSync(CHANGELOG, 'utf8');
  assert.equal(/^## (\S+)/m.exec(changelog)[1], JSON.parse(readFileSync('package.json', 'utf8')).version);
  assert.match(upgradeSteps(changelog, '0.1.0', '0.2.0')[0], /ALLOW_ANONYMOUS/);
});
