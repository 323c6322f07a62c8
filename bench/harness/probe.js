// Loaded into each contestant before its own code. It does nothing until the harness asks.
import { writeFileSync } from 'node:fs';
import { Session } from 'node:inspector/promises';
import { setTimeout as sleep } from 'node:timers/promises';

const session = new Session();

const answers = {
  cpu() {
    const { user, system } = process.cpuUsage();
    return user + system;
  },
  peak: () => process.resourceUsage().maxRSS * 1024,
  async memory() {
    // Buffers and finalizers are released between collections.
    for (let pass = 0; pass < 3; pass++) {
      await sleep(20);
      globalThis.gc();
    }
    const { heapUsed, external, rss } = process.memoryUsage();
    return { held: heapUsed + external, rss };
  },
  async startProfile() {
    session.connect();
    await session.post('Profiler.enable');
    await session.post('Profiler.start');
  },
  async stopProfile(file) {
    const { profile } = await session.post('Profiler.stop');
    session.disconnect();
    writeFileSync(file, JSON.stringify(profile));
  },
};

process.on('message', async ({ question, argument }) => {
  process.send({ answer: await answers[question](argument) });
});
// No server outlives a harness that was killed.
process.on('disconnect', () => process.exit(1));
