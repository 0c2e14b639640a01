// Starts and stops `cbmlc lsp`.

import * as vscode from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

import { compilerPath } from "./compiler";

let client: LanguageClient | undefined;

export async function stopServer(): Promise<void> {
  const last = client;
  client = undefined;
  if (last?.isRunning()) {
    await last.dispose();
  }
}

export async function restartServer(log: vscode.OutputChannel): Promise<void> {
  await stopServer();
  const command = compilerPath();
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "cbml" }));
  client = new LanguageClient(
    "cbml",
    "CBML",
    { command, args: ["lsp"] },
    { documentSelector, outputChannel: log },
  );
  try {
    await client.start();
  } catch {
    const message = `Cannot start \`${command} lsp\`. Install cbmlc, or give its path in the settings.`;
    void vscode.window.showErrorMessage(message, "Open Settings").then(async (choice) => {
      if (choice !== undefined) {
        await vscode.commands.executeCommand("workbench.action.openSettings", "cbml.path");
      }
    });
  }
}
