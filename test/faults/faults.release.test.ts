import { defineFaultTest } from './fault-run.ts';

defineFaultTest({ isFull: true });
