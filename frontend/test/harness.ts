// Runs the real program and a real browser. `scishell` must be on the PATH, as must `chromium`.

import assert from "node:assert/strict";
import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { after, type TestContext } from "node:test";
import { promisify } from "node:util";
import { chromium, type Locator, type Page } from "playwright-core";

const browser = await chromium.launch({
  executablePath: execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
});
after(() => browser.close());

/** A user's folder. */
export class Project {
  readonly dir = mkdtempSync(join(tmpdir(), "scishell-viewer-"));
  private readonly options = {
    cwd: this.dir,
    env: { ...process.env, SCISHELL_WORKSPACE: join(this.dir, ".scishell") },
  };
  private readonly endings: (() => Promise<void>)[] = [];
  /** What a page must never do: fail, open an alert, or ask another server for anything. */
  private readonly faults: string[] = [];

  constructor(t: TestContext, files: Record<string, string> = {}) {
    for (const [name, text] of Object.entries(files)) this.write(name, text);
    t.after(async () => {
      for (const end of this.endings.reverse()) await end();
      rmSync(this.dir, { recursive: true, force: true });
      assert.deepEqual(this.faults, []);
    });
  }

  write(name: string, text: string): void {
    mkdirSync(dirname(join(this.dir, name)), { recursive: true });
    writeFileSync(join(this.dir, name), text);
  }

  read(name: string): string {
    return readFileSync(join(this.dir, name), "utf8");
  }

  async scishell(...args: string[]): Promise<string> {
    return (await promisify(execFile)("scishell", args, this.options)).stdout;
  }

  /** Starts the viewer, and opens its link at a route. */
  async view(route = ""): Promise<Page> {
    const server = spawn("scishell", ["view", "--addr", ":0"], {
      ...this.options,
      stdio: ["ignore", "pipe", "ignore"],
    });
    const ended = once(server, "exit");
    this.endings.push(async () => {
      server.kill();
      await ended;
    });
    const [link] = (await Promise.race([once(createInterface(server.stdout), "line"), ended])) as unknown[];
    assert.ok(typeof link === "string", "the viewer ended before it printed a link");

    const context = await browser.newContext({ viewport: { width: 1440, height: 900 } });
    this.endings.push(() => context.close());
    context.setDefaultTimeout(60_000);
    context.on("weberror", (failure) => this.faults.push(failure.error().message));
    context.on("dialog", (dialog) => {
      this.faults.push(`a script ran: ${dialog.message()}`);
      void dialog.dismiss();
    });
    context.on("request", (request) => {
      if (!request.url().startsWith(`${new URL(link).origin}/`)) this.faults.push(`a request left: ${request.url()}`);
    });
    const page = await context.newPage();
    await page.goto(`${link}#${route}`);
    return page;
  }
}

/** Waits until something with all of these texts is to be seen in a part of the page. */
export async function see(where: Page | Locator, ...texts: (string | RegExp)[]): Promise<void> {
  for (const text of texts) await where.getByText(text).filter({ visible: true }).first().waitFor();
}

export const panel = (page: Page): Locator => page.getByRole("complementary", { name: "Details" });

export const tab = (page: Page, name: string): Promise<void> =>
  page.getByRole("navigation", { name: "Session" }).getByRole("link", { name }).click();

export const step = (page: Page, name: string, state = ""): Locator =>
  page.locator(`.step-card${state && `[data-state=${state}]`}`).filter({ has: page.getByText(name, { exact: true }) });

/** Puts code in the notebook's last cell and runs it. */
export async function runCell(page: Page, source: string): Promise<Locator> {
  await page.locator(".cell").first().waitFor();
  const cell = page.locator(".cell").nth((await page.locator(".cell").count()) - 1);
  await cell.getByRole("textbox").click();
  await page.keyboard.insertText(source);
  await page.keyboard.press("Shift+Enter");
  return cell;
}
