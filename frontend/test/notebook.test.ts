import assert from "node:assert/strict";
import { test } from "node:test";
import { Project, runCell, see } from "./harness";

test("cells give tables, plots, errors in place, completions and progress, and can be interrupted", async (t) => {
  const page = await new Project(t, { "in/a.txt": "a" }).view("/notebook");
  const table = await runCell(
    page,
    `type Leaf struct{ Length float64 }
leaves := sc.Parallelize([]Leaf{{1.5}, {2.5}, {2.75}})
leaves.Show()`,
  );
  await table.getByRole("cell", { name: "2.75" }).waitFor();

  const plot = await runCell(page, `leaves.Table().PlotHistogram("Length")`);
  const width = await plot
    .getByRole("img", { name: "Plot" })
    .evaluate((image: HTMLImageElement) => image.decode().then(() => image.naturalWidth));
  assert.ok(width > 100);

  const wrong = await runCell(page, `// é\nfmt.Println("é", leafs)`);
  await see(wrong.getByRole("alert"), "undefined: leafs");
  assert.equal(await wrong.locator(".cm-lintRange-error").innerText(), "leafs");

  await page.keyboard.type("leaves.Coun");
  await page.getByRole("option", { name: /^CountByValue/ }).waitFor();
  await page.getByRole("option").first().click();
  await see(await runCell(page, "()").then((cell) => cell.getByRole("group", { name: "Output" })), /^3$/m);

  const slow = await runCell(page, `sc.Files("in/*").Run("sleep 600").Count()`);
  await see(slow.getByRole("progressbar"), "1 running");
  const queued = await runCell(page, `fmt.Println("too late")`);
  await see(queued, "Queued");
  await page.reload();
  await page.getByRole("button", { name: "Interrupt", exact: true }).click();
  await see(slow, "Interrupted");
  await see(queued, "Skipped");

  await table.getByRole("link", { name: "2", exact: true }).click();
  await see(page, "Parallelize[2]");
});

test("a script opens, runs and is saved, and an edit made elsewhere is not lost", async (t) => {
  const project = new Project(t, {
    "flows/count.sci": `// Counts.\n\n// %%\nn := sc.TextFile(sc.Beside("words.txt")).Count()\n\n// %%\nfmt.Println(n, "words")\n`,
    "flows/words.txt": "a\nb\n",
  });
  const page = await project.view("/notebook");
  await page.getByRole("button", { name: "Open", exact: true }).click();
  await page.getByRole("button", { name: "flows/count.sci" }).click();
  await see(page, "// Counts.");
  await page.getByRole("button", { name: "Run all" }).click();
  await see(page, "2 words");

  await page.getByRole("button", { name: "Add a cell", exact: true }).click();
  await runCell(page, `fmt.Println(n * 21)`);
  await page.keyboard.press("Control+s");
  await page.getByText("Not saved").waitFor({ state: "detached" });
  assert.equal(await project.scishell("run", "flows/count.sci"), "2 words\n42\n");

  project.write("flows/count.sci", "// by hand\n");
  await page.keyboard.press("Control+s");
  await see(page.getByRole("dialog"), "holds other text");
  assert.equal(project.read("flows/count.sci"), "// by hand\n");
  await page.getByRole("button", { name: "Replace" }).click();
  await page.getByRole("dialog").waitFor({ state: "detached" });
  assert.match(project.read("flows/count.sci"), /^\/\/ Counts\./);
});
