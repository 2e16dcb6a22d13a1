"""Tests of the installed kernel through Jupyter's own client. TestJupyterKernel runs them in a scratch folder."""

import json
import os
import signal
import subprocess
import sys
import unittest
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import jupyter_kernel_test
import nbformat
from jupyter_client.manager import KernelManager
from nbclient import NotebookClient

PATIENCE = 120
TABLE = 'sc.Table("site: String; depth: Double", "<b>lake</b>,12.5; soil,3.5")'
Message = dict[str, Any]


def scishell(*args: str) -> str:
    return subprocess.run(["scishell", *args], check=True, capture_output=True, text=True).stdout


class Conformance(jupyter_kernel_test.KernelTests):
    kernel_name = "scishell"
    language_name = "go"
    file_extension = ".sci"
    code_hello_world = 'fmt.Println("hello, world")'
    code_stderr = 'fmt.Fprintln(os.Stderr, "oops")'
    completion_samples = [{"text": "sc.Parall", "matches": {"Parallelize"}}]
    complete_code_samples = ["1", "func f() {}"]
    incomplete_code_samples = ["func f() {", "x := `a", "sc.Files(`*`)."]
    code_page_something = "Map?"
    code_generate_error = 'panic("no")'
    code_execute_result = [
        {"code": "6 * 7", "result": "42"},
        {"code": "sc.Parallelize([]int{1, 2, 3}).Count()", "result": "3"},
    ]
    code_display_data = [
        {"code": TABLE + ".Show()", "mime": "text/html"},
        {"code": TABLE + '.PlotBar("site", "depth")', "mime": "image/svg+xml"},
        {"code": TABLE + ".Describe()", "mime": "text/html"},
    ]
    code_history_pattern = "6 ? 7*"
    supported_history_operations = ("tail", "range", "search")
    code_inspect_sample = "sc.Files"


class Kernel(unittest.TestCase):
    def setUp(self) -> None:
        self.start()

    def start(self, transport: str = "tcp", **launch: Any) -> None:
        self.manager = KernelManager(kernel_name="scishell", transport=transport)
        self.manager.start_kernel(**launch)
        self.addCleanup(self.manager.shutdown_kernel)
        self.client = self.manager.client()
        self.client.start_channels()
        self.addCleanup(self.client.stop_channels)
        self.client.wait_for_ready(PATIENCE)

    def reply(self, request: str) -> Message:
        while (message := self.client.get_shell_msg(timeout=PATIENCE))["parent_header"]["msg_id"] != request:
            pass
        return message["content"]

    def outputs(self, request: str, until: str = "") -> list[Message]:
        """Returns what a request shows, up to its end or to a message of the type until."""
        shown: list[Message] = []
        while not shown or shown[-1]["type"] != until:
            message = self.client.get_iopub_msg(timeout=PATIENCE)
            if message["parent_header"]["msg_id"] != request:
                continue
            if message["content"].get("execution_state") == "idle":
                break
            if message["msg_type"] not in ("status", "execute_input"):
                shown.append({"type": message["msg_type"], **message["content"]})
        return shown

    def value(self, code: str) -> str:
        shown = self.outputs(self.client.execute(code))
        self.assertEqual(shown[-1]["type"], "execute_result", shown)
        return shown[-1]["data"]["text/plain"]

    def error(self, code: str) -> str:
        request = self.client.execute(code)
        self.assertEqual(self.reply(request)["status"], "error")
        return "\n".join(self.outputs(request)[-1]["traceback"])

    def test_interrupt_stops_a_cell_and_those_behind_it_and_keeps_variables(self) -> None:
        self.value("kept := 7; kept")
        for interrupt in (self.manager.interrupt_kernel, lambda: self.manager.signal_kernel(signal.SIGINT)):
            loop, behind = self.client.execute('fmt.Println("started"); for {}'), self.client.execute("kept = 0")
            self.outputs(loop, until="stream")
            interrupt()
            self.assertEqual(self.reply(loop)["ename"], "Interrupted")
            self.assertEqual(self.reply(behind)["status"], "aborted")
            self.assertEqual(self.value("kept"), "7")

    def test_a_program_shows_progress_and_is_interrupted(self) -> None:
        request = self.client.execute('sc.Files("data/lake.fasta").Run("sleep 600").Named("nap").Count()')
        progress = self.outputs(request, until="display_data")[-1]
        self.assertIn("nap", progress["data"]["text/plain"])
        self.manager.interrupt_kernel()
        *_, emptied, error = self.outputs(request)
        self.assertEqual((emptied["data"], emptied["transient"]), ({}, progress["transient"]))
        self.assertEqual(error["ename"], "Interrupted")

    def test_endless_output_is_cut(self) -> None:
        request = self.client.execute('for { fmt.Println(strings.Repeat("é", 500)) }')
        size = 0
        while (text := self.outputs(request, until="stream")[-1])["name"] == "stdout":
            size += len(text["text"].encode())
        self.assertIn("is cut here", text["text"])
        self.assertAlmostEqual(size, 1 << 20, delta=1)
        self.manager.interrupt_kernel()
        self.assertEqual([message["type"] for message in self.outputs(request)], ["error"])

    def test_errors_name_the_cell_by_its_count(self) -> None:
        self.value("total := 1; total")
        request = self.client.execute("x := 1\ny := totl")
        reply = self.reply(request)
        self.assertEqual(reply["execution_count"], 2)
        self.assertIn("cell2:2:6: undefined: totl", reply["evalue"])
        for command in ("!ls -l", ":vars", "%time 1"):
            self.assertIn("a cell is Go", self.error(command))
        self.assertIn("nothing is called Mapp", self.error("?Mapp"))
        self.error("os.Exit(3)")
        self.assertEqual(self.value("!(total > 1)"), "true")
        self.assertEqual(self.outputs(self.client.execute("fmt.Println(1); 2", silent=True)), [])

    def test_completion_and_inspection_count_characters(self) -> None:
        code = 'größe := "🧬"; strings.ToUp(größe)'
        reply = self.reply(self.client.complete(code, code.index("(")))
        self.assertIn("ToUpper", reply["matches"])
        self.assertEqual(code[reply["cursor_start"] : reply["cursor_end"]], "ToUp")
        code = '// a/b 🧬\nsc.Files("x").Merge('
        for cursor in (code.index("erge"), len(code)):
            self.assertIn("func Merge(", self.reply(self.client.inspect(code, cursor))["data"]["text/plain"])
        self.assertFalse(self.reply(self.client.inspect("1 + ", 99))["found"])

    def test_a_message_with_another_key_does_not_run(self) -> None:
        self.value("n := 1; n")
        key, self.client.session.key = self.client.session.key, b"another"
        self.client.execute("n = 2")
        self.client.session.key = key
        self.assertEqual(self.value("n"), "1")

    def test_heartbeat_restart_and_ipc(self) -> None:
        self.start(transport="ipc")
        self.value("n := 1; n")
        with self.manager.connect_hb() as heart:
            heart.send(b"ping")
            self.assertTrue(heart.poll(PATIENCE * 1000))
            self.assertEqual(heart.recv(), b"ping")
        self.manager.restart_kernel()
        self.client.wait_for_ready(PATIENCE)
        self.assertIn("undefined: n", self.error("n"))

    def test_bad_settings_are_shown_and_can_be_mended(self) -> None:
        settings = Path("elsewhere/scishell.toml")
        settings.parent.mkdir()
        settings.write_text('workers = "many"\n')
        self.start(cwd="elsewhere")
        self.assertIn("scishell.toml", self.error("1"))
        settings.write_text("workers = 1\n")
        self.assertEqual(self.value("1"), "1")


class Sessions(unittest.TestCase):
    def test_a_notebook_is_a_session_that_can_be_traced_and_replayed(self) -> None:
        sources = [
            'ids := sc.Files("data/*.fasta").Run("grep -c . {{file}} > {{name}}.n", Keep("*.n"))\nids.SaveFilesAt("out")',
            "// only a comment",
            f"sites := {TABLE}\nsites.Show()",
            'sites.PlotBar("site", "depth")',
            "ids.Count()",
        ]
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in sources])
        client = NotebookClient(notebook, kernel_name="scishell", timeout=PATIENCE)
        client.execute(env={**os.environ, "JPY_SESSION_NAME": "/notebooks/sites.ipynb"})
        nbformat.validate(notebook)
        table, plot, count = ([o for o in cell.outputs if o.get("data")][-1].data for cell in notebook.cells[2:])
        self.assertIn("<b>lake</b>", [cell.text for cell in ElementTree.fromstring(table["text/html"]).iter("td")])
        self.assertTrue(ElementTree.fromstring(plot["image/svg+xml"]).tag.endswith("svg"))
        self.assertEqual(count["text/plain"], "4")
        self.assertEqual(json.loads(scishell("why", "--json", "out/lake/lake.n"))["sources"][0]["path"], "data/lake.fasta")
        self.assertIn("sites.ipynb", scishell("log", "last"))
        scishell("replay", "last")

    def test_the_kernel_ends_with_jupyter(self) -> None:
        jupyter = "import os, jupyter_client.manager as m; m.start_new_kernel(120, 'scishell'); os._exit(0)"
        # The kernel inherits the pipe, which therefore closes only when it has ended.
        subprocess.run([sys.executable, "-c", jupyter], stdout=subprocess.PIPE, check=True, timeout=PATIENCE)


if __name__ == "__main__":
    unittest.main()
