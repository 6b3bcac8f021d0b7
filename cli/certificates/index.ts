import { addClassifyCommand } from './classify.ts';
import { addDiagnoseCommand } from './diagnose.ts';
import { addTruststoreCommand } from './truststore.ts';
import type { Command } from 'commander';

export function addCertificateCommands(program: Command): void {
  addClassifyCommand(program);
  addDiagnoseCommand(program);
  addTruststoreCommand(program);
}
