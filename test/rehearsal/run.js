import '../support/register-typescript.js';

await import('./main.ts');
