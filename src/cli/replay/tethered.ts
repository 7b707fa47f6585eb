/** Runs a command that ends when the program that forked it does, however that happens. */
process.on('disconnect', () => process.exit(1));
await import('../main.js');
