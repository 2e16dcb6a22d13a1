// Times pages for the benchmark's suite "viewer", and prints the seconds of each round as JSON.

import { chromium, type Page } from "playwright-core";

const [executablePath, link = "", repeats] = process.argv.slice(2);
const browser = await chromium.launch({ executablePath });
const times = { graph: [] as number[], records: [] as number[], lineage: [] as number[], deep: [] as number[] };

/** Seconds from the start of the page's load, or from an action, to the frame that shows an element. */
const until = (page: Page, selector: string, action = ""): Promise<number> =>
  page.evaluate(`(async () => {
    const start = ${action ? "performance.now()" : 0};
    ${action};
    while (!document.querySelector(${JSON.stringify(selector)})) await new Promise(requestAnimationFrame);
    return (performance.now() - start) / 1000;
  })()`);

/** Opens a route with nothing cached. */
async function open(route: string): Promise<Page> {
  const page = await browser.newPage({ viewport: { width: 1440, height: 900 } });
  await page.goto(`${link}#/sessions/last${route}`, { waitUntil: "commit" });
  return page;
}

const answer = await fetch(link.replace("/?", "/api/v1/sessions/last?"));
const { id, steps } = (await answer.json()) as { id: string; steps: { records: number }[] };

for (let round = 0; round < Number(repeats); round++) {
  let page = await open("");
  times.graph.push(await until(page, ".group-card"));
  times.deep.push(await until(page, ".files-card", `location.hash = "#/sessions/${id}/lineage/500/${round}"`));
  await page.close();

  page = await open(
    `/records/widths?from=${Math.floor(((steps[2]?.records ?? 0) * (round + 2)) / (Number(repeats) + 3))}`,
  );
  times.records.push(await until(page, "td.index a"));
  times.lineage.push(await until(page, ".files-card", `document.querySelector("td.index a").click()`));
  await page.close();
}
await browser.close();
console.log(JSON.stringify(times));
