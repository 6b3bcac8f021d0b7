/** The commands that act, each with its whole name, such as `truststore diff`. */
export function leafCommands(parent, prefix = '') {
  return parent.commands.flatMap((command) => {
    const path = `${prefix}${command.name()}`;
    return command.commands.length > 0
      ? leafCommands(command, `${path} `)
      : [{ path, command }];
  });
}
