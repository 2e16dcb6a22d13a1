import assert from "node:assert/strict";
import { cpSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { panel, Project, see, step, tab } from "./harness";

test("in SciPhy a record leads to its input and to mafft, and two runs can be compared", async (t) => {
  const project = new Project(t);
  cpSync(new URL("../../examples/sciphy", import.meta.url), project.dir, { recursive: true });
  await project.scishell("run", "sciphy.sci", "--name", "first");
  const original = project.read("genes/gene2.fasta");
  project.write("genes/gene2.fasta", original.replace(/\n[A-Z]{8}/, "\nWWWWWWWW"));
  await project.scishell("run", "sciphy.sci", "--name", "second");

  const page = await project.view();
  await page.getByRole("link", { name: "first" }).click();
  await step(page, "figures").click();
  await see(panel(page), "TreeLength", "func(g FileGroup) Gene");
  await panel(page).getByRole("link", { name: "All records" }).click();
  await page.getByRole("textbox", { name: "Search figures" }).fill("GENE2");
  await see(page, "1 found");
  await page.getByRole("cell", { name: "gene2" }).click();

  const lineage = page.getByRole("group", { name: "Lineage" });
  await lineage.getByRole("link", { name: "genes/gene2.fasta" }).click();
  await see(panel(page), original.split("\n")[1] ?? "no second line");
  const downloading = page.waitForEvent("download");
  await page.getByRole("link", { name: "Download" }).click();
  assert.equal(readFileSync(await (await downloading).path(), "utf8"), original);
  await lineage.getByRole("link", { name: /^mafft/ }).click();
  await page.reload(); // every view has its own link
  await see(panel(page), "mafft --quiet gene2.numbered > gene2.aln", "first run");
  assert.doesNotMatch(page.url(), /token/);
  assert.doesNotMatch(await lineage.innerText(), /gene[13]/);

  await page.getByRole("link", { name: "Sessions" }).first().click();
  await see(page, "3 ran, 6 reused");
  for (const name of [/first/, /second/]) await page.getByRole("checkbox", { name }).check();
  await page.getByRole("button", { name: "Compare" }).click();
  await see(page, "1 input", "input genes/gene2.fasta changed", "1 changed · 2 same");
  await page.getByRole("link", { name: "genes/gene2.fasta" }).click();
  await see(page.getByRole("group", { name: "Changed lines" }), /^\+ WWWWWWWW/);
});

test("a run is seen as it goes, with running, reused and failed steps", async (t) => {
  const project = new Project(t, { "in/a.txt": "a", "in/b.txt": "b" });
  const copying = `copied := sc.Files("in/*").Run("cp {{file}} copy").Named("copy")\ncopied.Count()\n`;
  project.write("first.sci", copying);
  project.write(
    "flow.sci",
    `${copying}// %%
copied.Run("until test -e ${project.dir}/go-{{name}}; do sleep 0.1; done").Named("wait").
	Run("echo broken >&2; test {{name}} = a").Named("check").Count()`,
  );
  const page = await project.view();
  await see(page, "Nothing has run here yet");

  await project.scishell("run", "first.sci");
  const running = assert.rejects(project.scishell("run", "flow.sci", "--workers", "2"));
  try {
    await page.getByRole("link", { name: "flow.sci" }).click();
    await step(page, "copy", "reused").waitFor();
    await see(step(page, "wait", "running"), "0 of 2 tasks");
    project.write("go-a", "");
    await see(step(page, "wait", "running"), "1 of 2 tasks");
  } finally {
    for (const name of ["go-a", "go-b"]) project.write(name, "");
    await running;
  }
  await step(page, "wait", "done").waitFor();
  await see(step(page, "check", "failed"), "1 ran, 1 failed");

  await tab(page, "Tasks");
  await page.locator(".timeline .bar.tone-failed[title^='b:']").click();
  await see(panel(page), /^broken$/, "test b = a");
});

test("large fan-ins and large graphs are folded, and the keyboard gets everywhere", async (t) => {
  const project = new Project(t, {
    "numbers.txt": Array.from({ length: 1000 }, (_, i) => i).join("\n"),
    "flow.sci": `lines := sc.TextFile("numbers.txt").Named("lines")
for range 100 { lines = lines.Filter(func(string) bool { return true }) }
lines.Map(func(s string) Pair[int, int] { n, _ := strconv.Atoi(s); return Pair[int, int]{n % 2, n} }).
	ReduceByKey(func(a, b int) int { return a + b }).Named("sums").Count()`,
  });
  await project.scishell("run", "flow.sci");
  const page = await project.view();
  await see(page, "flow.sci");
  for (const key of ["j", "Enter"]) await page.keyboard.press(key);
  await page.getByRole("button", { name: "Steps 1–25" }).click();
  const first = step(page, "lines");
  const place = async () => {
    await page.evaluate("new Promise((drawn) => requestAnimationFrame(() => setTimeout(drawn)))");
    return (await first.boundingBox()) ?? assert.fail("the step is not drawn");
  };
  await first.waitFor();
  const before = await place();
  await page.mouse.move(before.x + 20, before.y + 20);
  await page.mouse.down();
  await page.mouse.move(before.x + 120, before.y + 70, { steps: 2 });
  await page.mouse.up();
  assert.equal(Math.round((await place()).x - before.x), 100);
  assert.doesNotMatch(page.url(), /step=/, "a drag is no click");
  await page.keyboard.press("+");
  assert.equal(Math.round((100 * (await place()).width) / before.width), 125);
  await page.getByRole("button", { name: "Expand all groups" }).click();
  const picker = page.getByRole("combobox", { name: "Go to a step" });
  await picker.focus();
  await picker.selectOption("103");
  await step(page, "sums").click();
  assert.equal(await first.count(), 0, "what is far out of view is not drawn");

  await page.keyboard.press("2");
  await see(page, "250000", "#103");
  for (const key of ["j", "ArrowDown", "Enter"]) await page.keyboard.press(key);
  await see(page, "sums[1]", /\d+ more steps/);
  await page.keyboard.press("f");
  await see(page.locator(".trace-card").filter({ hasText: "TextFile" }).locator(".clip.mono"), "5"); // asked for late
  await page.getByRole("link", { name: "497 more" }).first().click();
  await see(panel(page), "1–50 of 500");
  await page.keyboard.press("Escape");
  await panel(page).getByRole("link", { name: "500 lines" }).click();
  await page.locator(".marked").first().waitFor();
  assert.deepEqual((await page.locator(".marked").allInnerTexts()).slice(0, 3), ["1", "3", "5"]);

  await page.keyboard.press("t");
  assert.equal(await page.locator("html").getAttribute("data-theme"), "dark");
  for (const key of ["g", "q"]) await page.keyboard.press(key);
  await page.getByRole("textbox", { name: "Query" }).fill("SELECT sum(Value) AS total FROM sums");
  await page.keyboard.press("Control+Enter");
  await page.getByRole("cell", { name: "499500" }).waitFor();
  await page.getByRole("textbox", { name: "Query" }).fill("SELECT * FROM nowhere");
  await page.keyboard.press("Control+Enter");
  await see(page.getByRole("alert"), "nowhere");
});
