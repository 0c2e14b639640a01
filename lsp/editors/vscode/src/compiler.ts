// Runs `cbmlc` on the file that is being edited.

import * as path from "node:path";
import * as vscode from "vscode";

export function compilerPath(): string {
  const chosen = vscode.workspace.getConfiguration("cbml").get<string>("path", "").trim();
  return chosen === "" ? "cbmlc" : chosen;
}

/** The path of the active CBML file, once it and all that it may use are saved. */
export async function savedActiveFile(): Promise<string | undefined> {
  const document = vscode.window.activeTextEditor?.document;
  if (document?.languageId !== "cbml" || document.uri.scheme !== "file") {
    void vscode.window.showErrorMessage("This needs a CBML file that has been saved.");
    return undefined;
  }
  const changed = vscode.workspace.textDocuments.filter(
    (other) =>
      other.isDirty &&
      other.uri.scheme === "file" &&
      (other.languageId === "cbml" || /\.(toml|svg)$/i.test(other.uri.fsPath)),
  );
  const saved = await Promise.all(changed.map(async (other) => other.save()));
  return saved.every(Boolean) ? document.uri.fsPath : undefined;
}

/** Runs `cbmlc ARGUMENTS FILE` as a task. No shell reads the file's name. */
export async function runOnActiveFile(title: string, words: string[]): Promise<void> {
  const file = await savedActiveFile();
  if (file === undefined) {
    return;
  }
  const options = { cwd: path.dirname(file) };
  const task = new vscode.Task(
    { type: "cbml" },
    vscode.workspace.getWorkspaceFolder(vscode.Uri.file(file)) ?? vscode.TaskScope.Workspace,
    `${title} ${path.basename(file)}`,
    "cbml",
    new vscode.ProcessExecution(compilerPath(), [...words, file], options),
  );
  task.presentationOptions = { clear: true, showReuseMessage: false };
  await vscode.tasks.executeTask(task);
}
