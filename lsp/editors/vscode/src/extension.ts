import * as vscode from "vscode";

import { runOnActiveFile } from "./compiler";
import { closePreviews, previewActiveFile } from "./preview";
import { restartServer, stopServer } from "./server";

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  const log = vscode.window.createOutputChannel("CBML");
  const commands: Record<string, () => Promise<void>> = {
    "cbml.compile": () => runOnActiveFile("Compile", ["compile"]),
    "cbml.simulate": () => runOnActiveFile("Simulate", ["sim"]),
    "cbml.preview": () => previewActiveFile(log),
    "cbml.restart": () => restartServer(log),
  };
  context.subscriptions.push(
    log,
    { dispose: closePreviews },
    ...Object.entries(commands).map(([name, run]) => vscode.commands.registerCommand(name, run)),
    vscode.workspace.onDidChangeConfiguration(async (change) => {
      if (change.affectsConfiguration("cbml.path")) {
        await restartServer(log);
      }
    }),
  );
  await restartServer(log);
}

export function deactivate(): Promise<void> {
  return stopServer();
}
