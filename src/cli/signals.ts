/** Resolves at SIGTERM or Ctrl-C. A second signal, a second later, ends the process at once. */
export function stopSignal(): Promise<void> {
  return new Promise((resolve) => {
    let first: number | undefined;
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
      process.on(signal, () => {
        // npm passes on a Ctrl-C that this process has had from the terminal too.
        if (Date.now() - (first ??= Date.now()) > 1000) process.exit(1);
        resolve();
      });
    }
  });
}
