"""Files at URLs and in file objects, and the folders of a batch."""

import contextlib
import gzip
import http.server
import io
import shutil
import threading
import uuid
import zipfile

import fsspec
import pandas as pd
import pytest

import spanflow as sf
from spanflow._batch.files import run_batch
from spanflow._batch.folder import Folder
from spanflow._io.formats.places import place_of
from support import EXAMPLE, EXAMPLE_OPTIMUM, ROOT, command

EXAMPLES = ROOT / "examples"


@pytest.fixture
def bucket():
    yield (url := f"memory://{uuid.uuid4().hex}")
    with contextlib.suppress(FileNotFoundError):
        fsspec.filesystem("memory").rm(url, recursive=True)


def put(url, content):
    with fsspec.open(url, "wb") as file:
        file.write(content)


@pytest.fixture
def store():
    """An object store on loopback. It has GET and PUT, and neither a rename nor a lock."""
    objects = {}

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_HEAD(self):
            self.send_response(200 if self.path in objects else 404)
            self.send_header("Content-Length", len(objects.get(self.path, b"")))
            self.end_headers()

        def do_GET(self):
            self.do_HEAD()
            self.wfile.write(objects.get(self.path, b""))

        def do_PUT(self):
            objects[self.path] = self.rfile.read(int(self.headers["Content-Length"]))
            self.send_response(200)
            self.send_header("Content-Length", 0)
            self.end_headers()

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", objects
        server.shutdown()


@pytest.mark.parametrize("name", ["depots.min", "supply-chain", "three-products", "town-gmns"])
def test_a_url_gives_what_the_file_gives(name, bucket, tmp_path):
    local = EXAMPLES / name
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for file in local.iterdir() if local.is_dir() else [local]:
            put(f"{bucket}/{file.relative_to(EXAMPLES)}", file.read_bytes())
            archive.write(file, file.relative_to(EXAMPLES))
    urls = f"{bucket}/{name}", f"file://{local}", f"zip://{name}::file://{tmp_path}/all.zip"
    assert {each.objective for each in sf.solve_many(urls)} == {sf.solve(sf.read(local)).objective}


def test_a_model_file_finds_its_tables_beside_it(bucket):
    for file in (stored := ROOT / "tests" / "stored" / "model-1").iterdir():
        put(f"{bucket}/plans/{file.name}", file.read_bytes())
    assert sf.solve(sf.read(f"{bucket}/plans/model.toml")).objective == sf.solve(sf.read(stored)).objective


def test_answers_are_written_to_urls_and_file_objects(bucket, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    solution = sf.solve(problem := sf.read(EXAMPLE))
    for name in "a.json", "a.sol.gz":
        sf.write(solution, f"{bucket}/out/{name}")
        assert sf.read_solution(f"{bucket}/out/{name}", problem).verify()
    sf.write(solution, f"{bucket}/out/a.parquet")
    assert pd.read_parquet(f"{bucket}/out/a.parquet")["flow"].tolist() == solution.flow.tolist()
    assert len(pd.read_parquet(f"{bucket}/out/a.nodes.parquet")) == problem.n_nodes
    for file in io.BytesIO(), io.StringIO():
        sf.write(problem, file)
        file.seek(0)
        assert sf.solve(sf.read(file)).objective == EXAMPLE_OPTIMUM
    with pytest.warns(UserWarning, match="nodes are left out"):
        sf.write(solution, table := io.StringIO(), format="csv")
    assert table.getvalue().startswith("tail,head") and not list(tmp_path.iterdir())
    with gzip.open("a.json.gz", "wb") as file:
        sf.write(solution, file)
    assert sf.read_solution("a.json.gz", problem).verify()
    with open(EXAMPLES / "arcs.csv", "rb") as arcs:
        assert sf.solve(sf.read(arcs, io.StringIO((EXAMPLES / "nodes.csv").read_text()))).objective == 720


def test_a_fault_of_a_store_is_named_without_its_secrets(bucket, store):
    put(f"{bucket}/large.min", EXAMPLE.read_bytes())
    signed = store[0].replace("://", "://ann:hush@") + "/lost.min?token=hush"
    for url, cause in (
        (f"{bucket}/lost.min", "No such file"),
        ("nonesuch://a/b.min", "nonesuch"),
        (signed, "ann@127"),
    ):
        with pytest.raises(sf.InputError, match=cause) as caught:
            sf.read(url)
        assert "hush" not in str(caught.value)
    for file in f"{bucket}/large.min", io.BytesIO(EXAMPLE.read_bytes()):
        with pytest.raises(sf.InputError, match="past the limit"):
            sf.read(file, limits=sf.Limits(max_bytes=20))


def batch(*paths, output, **keywords):
    rows, done = run_batch(
        list(map(place_of, paths)), Folder(place_of(output), **keywords), contextlib.nullcontext, {}, {}
    )
    return [row.get("objective", row["status"]) for row in rows], done


def test_a_batch_resumes_on_a_store_without_rename_or_lock(store):
    url, objects = store
    objects.update({f"/in/{name}.min": EXAMPLE.read_bytes() for name in "abc"})
    inputs = [f"{url}/in/{name}.min" for name in "abcd"]
    assert batch(*inputs, output=f"{url}/out") == ([EXAMPLE_OPTIMUM] * 3 + ["error"], 0)
    first, _, _ = sorted(name for name in objects if "/results/" in name)
    objects[first], objects["/in/b.min"] = objects[first][:-9], b"p min 1 0"
    assert batch(*inputs, output=f"{url}/out") == ([EXAMPLE_OPTIMUM, 0, EXAMPLE_OPTIMUM, "error"], 1)
    assert sf.read_solution(url + first, sf.read(EXAMPLE)).verify()


def test_nothing_in_a_folder_is_skipped_in_silence(tmp_path, bucket):
    for name in "a.min", "2025/b.min", "2025/q4/c.min":
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(EXAMPLE, tmp_path / name)
    shutil.copytree(EXAMPLES / "supply-chain", tmp_path / "chain")
    (tmp_path / "2025" / "up").symlink_to(tmp_path)
    expected = [EXAMPLE_OPTIMUM] * 3 + [sf.solve(sf.read(tmp_path / "chain")).objective]
    for done in 0, 4:
        assert batch(tmp_path, output=tmp_path / "out") == (expected, done)
    with pytest.warns(UserWarning, match="results of another batch"):
        assert batch(tmp_path, output=bucket, has_parquet=True) == (expected, 0)
    assert pd.read_parquet(f"{bucket}/summary.parquet")["objective"].tolist() == expected
    assert len(fsspec.filesystem("memory").ls(f"{bucket}/flows")) == 4


@pytest.mark.slow
def test_the_command_has_its_workers_fetch_the_files(store, tmp_path):
    url, objects = store
    objects["/a.min"] = EXAMPLE.read_bytes()
    for done in 0, 1:
        result = command("batch", f"{url}/a.min", "-o", f"{url}/out", "--workers", 1, cwd=tmp_path)
        assert (result.returncode, result.stderr) == (0, "") and f"{done} were done" in result.stdout
    assert command("solve", f"{url}/a.min", "-o", f"{url}/a.json", cwd=tmp_path).returncode == 0
    assert {"/out/summary.csv", "/a.json"} <= objects.keys() and not list(tmp_path.iterdir())
