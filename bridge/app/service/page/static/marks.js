// Marking which cells are reproduction.
const markBoxes = () => $$("#mark-grid tbody tr").map((row) => [...row.querySelectorAll("input")]);

function showMarks({ A, F, C }) {
  const isSplit = rates.parts[0] !== "A";
  const box = (i, j, name) => {
    const checked = isSplit && F[i][j] + C[i][j] > 0;
    const input = element("input", { type: "checkbox", checked, ariaLabel: `${name} is reproduction` });
    return element("label", { className: A[i][j] === 0 ? "zero" : "" }, input, ` ${shown(A[i][j])}`);
  };
  $("#mark-grid").replaceChildren(grid(opened.stages, box));
  const { count, alike } = list.about;
  $("#mark-all-label").hidden = count === 1 || !alike;
  $("#mark-all-label span").textContent = `For all ${counted(count, "model")}: tick also cells that are 0 only in this one`;
  $("#mark-all").checked = alike;
  $("#marks").open = !isSplit;
  empty("#mark-error");
}

async function useMarks() {
  const fecundity = markBoxes().map((row) => row.map((box) => box.checked));
  if (!fecundity.flat().includes(true)) throw new Error("Tick at least one cell.");
  const options = JSON.stringify({ fecundity });
  const turn = modelTurns.signal;
  const forAll = $("#mark-all").checked;
  const source = forAll ? list.source : opened.base;
  const made = await derive(turn, "v1/compute/split", source, { options }, `${stem(source.name).replace(/-marked$/, "")}-marked`);
  if (!forAll) {
    $("#model h2").focus();
    await showModel(modelTurns.next(), made, true);
    return showScopes("open");
  }
  const derived = "Divided into survival and reproduction by your marks.";
  await showModels(made, list.about, { derived, position: opened.position, open: true, focus: true });
}

$("#mark-row").onclick = () => markBoxes()[0].forEach((box, j) => (box.checked = j > 0));
$("#mark").onclick = () => attempt("#mark-error", useMarks);
