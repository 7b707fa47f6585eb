/** Runs a command that ends when the program that forked it does, however that happens. */
process.on('disconnect', () => process.exit(1));
// That program may have ended before this one could hear of it.
if (!process.connected) process.exit(1);
await import('../main.js');
