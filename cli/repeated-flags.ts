import type { Command, Option } from 'commander';

/** Such a flag collects its values, and its description tells users so. */
export function isRepeatable({ description }: Option): boolean {
  return /\brepeat(able| it)\b/i.test(description);
}

/**
 * Commander keeps only the last value of a flag, so a check could pass without
 * having read the first. Every flag with a value is refused the second time,
 * unless it is repeatable.
 */
export function refuseRepeatedFlags(command: Command): void {
  for (const option of command.options) {
    const takesValue = option.required || option.optional;
    if (!takesValue || isRepeatable(option)) continue;
    let uses = 0;
    command.on(`option:${option.name()}`, () => {
      if (++uses === 1) return;
      command.error(
        `error: ${option.long} is given more than once, and takes one value`,
      );
    });
  }
  command.commands.forEach(refuseRepeatedFlags);
}
