import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { Guide } from '../../support/guides.ts';

const fenced = (language) => (body) => `\`\`\`${language}\n${body}\n\`\`\``;
const [sh, text] = [fenced('sh'), fenced('text')];
const guideOf = (...parts) => Guide.of('sample', parts.join('\n\n'));
const run = async (...parts) => (await guideOf(...parts)).run();

describe('the runner of guides', () => {
  it('carries variables and the folder from block to block', async () => {
    const first = sh('# not a heading\nmkdir a\ncd a\nX=1');
    expect(await run(first, '## 2. Next', sh('echo "$X ${PWD##*/}"'), 'Prose.', text('1 a'))).toBe(2);
  });

  it.each(['false\necho after', 'false | cat', 'X=$(false)', 'exit 0'])('fails on %j', async (script) => {
    await expect(
      run('## 1. Fine', sh('true'), '## 2. Broken', sh(`echo oops >&2\n${script}`)),
    ).rejects.toThrow(/^Guide sample, step "2\. Broken": the shell ended[^]*Printed:\noops\n$/);
  });

  it.each(['one', 'two', 'one\nthree', 'o.e\ntwo', 'o…o', 'one\ntwo\nthree'])(
    'fails when the guide wrongly shows %j',
    async (shown) => {
      await expect(run('## 1. Count', sh('echo one; echo two'), text(shown))).rejects.toThrow(
        /^Guide sample, step "1\. Count": the output is not[^]*Printed:\none\ntwo\n$/,
      );
    },
  );

  it.each(['o…\n…o', '…\ntwo', 'one\n…\ntwo', '…'])('accepts the ellipses in %j', async (shown) => {
    expect(await run(sh('echo one; echo two'), text(shown))).toBe(1);
  });

  it('runs a block inside a list, and refuses one that it would not run', async () => {
    await expect(run(sh('false').replace(/^/gm, '   '))).rejects.toThrow('status 1');
    await expect(run(fenced('bash')('true'))).rejects.toThrow('Mark it sh');
  });

  it('gives up on a block that hangs, shows the logs, and ends what was started', async () => {
    const guide = await guideOf(sh('echo why > server.log\nsleep 600 &\necho $! > pid'), sh('wait'));
    guide.blockTimeoutMs = 2000;
    await expect(guide.run()).rejects.toThrow(/still running after 2 s[^]*server\.log:\nwhy/);
    const pid = readFileSync(join(guide.folder, 'pid'), 'utf8').trim();
    const state = () => run(sh(`ps -o stat= -p ${pid} | grep -v Z`)).then(() => 'alive', String);
    await expect.poll(state).toContain('status 1');
  });

  it('replaces ports and texts, and sets variables', async () => {
    const guide = await guideOf(sh('echo 9400 $AUTHORITY__SERVER__PORT 9401 19401 $WHO host:9401 > out'));
    guide.env.WHO = 'alice';
    guide.replace('host:9401', 'there');
    await guide.run();
    expect(readFileSync(join(guide.folder, 'out'), 'utf8')).toBe(
      `${guide.port(9400)} ${guide.port(9400)} ${guide.port(9401)} 19401 alice there\n`,
    );
    expect(() => guide.replace('absent', '')).toThrow('does not contain');
  });

  it('lets a setup act before and during a step', async () => {
    const guide = await guideOf(
      ...['## 1. Set', sh('CODE=7'), '## 2. Click', '## 3. Wait'],
      sh('echo "code $CODE"\nuntil [ -s answer ]; do sleep 0.1; done\ncat clicked answer'),
      text('code 7\n77'),
    );
    const save = (file, content) => writeFileSync(join(guide.folder, file), content);
    guide.before(2, async () => save('clicked', await guide.shell('echo $CODE')));
    guide.during(3, async () => save('answer', (await guide.printed(/code (\d)/))[1]));
    expect(await guide.run()).toBe(2);
  });

  it('fails when a setup fails, or names a step that is not there', async () => {
    const [failing, misplaced] = [await guideOf('## 1. Wait', sh('sleep 600')), await guideOf(sh('true'))];
    failing.during(1, () => Promise.reject(new Error('no such button')));
    misplaced.before(9, () => {});
    await expect(failing.run()).rejects.toThrow('Guide sample, step "1. Wait": no such button');
    await expect(misplaced.run()).rejects.toThrow('sample has no step 9');
  });
});
