import assert from "node:assert/strict";
import { test } from "node:test";
import { panel, Project, runCell, see, step, tab } from "./harness";

const markup = "<img src=x onerror=alert(1)>";
const script = "<script>alert(2)</script>";

test("markup in names, values, output and files stays text", async (t) => {
  const project = new Project(t, {
    [`in/${markup}.html`]: `<html>${script}</html>`,
    "in/picture.svg": `<svg xmlns="http://www.w3.org/2000/svg" width="70" height="30" onload="alert(3)">${script}</svg>`,
    "in/sheet.csv": `name,note\n${markup},${script}\n`,
    "flow.sci": `sc.Files("in/*.html").Run("cat {{file}}").Named("${markup}").Map(func(g FileGroup) string { return g.Stdout() }).Show()
sc.Files("in/*").Count()`,
  });
  await project.scishell("run", "flow.sci", "--name", markup);
  const page = await project.view();
  const isText = async (...texts: string[]) => {
    await see(page.getByRole("main"), ...texts);
    assert.equal(await page.locator("main script, main img[src=x]").count(), 0);
  };

  await page.getByRole("link", { name: markup }).click();
  await step(page, "Map").click();
  await isText(markup, script);
  await panel(page).getByRole("cell", { name: script }).click();
  await page.getByRole("link", { name: /^cat/ }).click();
  await see(panel(page), markup, script);
  await isText();
  await tab(page, "Cells");
  await isText(script);

  await tab(page, "Files");
  await page.getByRole("link", { name: `${markup}.html` }).click();
  await isText(`<html>${script}</html>`);
  await page.getByRole("link", { name: "sheet.csv" }).click();
  await page.getByRole("cell", { name: markup }).waitFor();
  await page.getByRole("link", { name: "picture.svg" }).click();
  const picture = page.locator(".picture img");
  assert.equal(await picture.evaluate((image: HTMLImageElement) => image.decode().then(() => image.naturalWidth)), 70);

  // Asked for by its own address, the picture is a download and not a page.
  const downloading = page.waitForEvent("download");
  await picture.evaluate((image: HTMLImageElement) => location.assign(image.src));
  await downloading;

  await page.getByRole("link", { name: "Notebook" }).click();
  const cell = await runCell(
    page,
    `fmt.Println("${script}"); sc.Parallelize([]string{"${markup}"}).Show(); panic("${markup}")`,
  );
  await see(cell.getByRole("group", { name: "Output" }), script, `panic: ${markup}`);
  await cell.getByRole("cell", { name: markup }).waitFor();
  await isText();
});
