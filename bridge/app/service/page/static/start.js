// The three ways in: a file, pasted cells or a sample.
const TURTLE = 3; // its position among the published models

function takeFiles(files) {
  if (files.length === 1) take(files[0], files[0].name);
  else if (files.length) $("#error").textContent = "Drop one file at a time. To read several matrix files together, put them in a zip.";
}

const takeText = (text) => take(new Blob([text]), "pasted.txt");

function describeSampleCensus() {
  if ($("#census").hidden) return;
  censusForm.elements.births.value = "effort";
  showBirthFields();
  $("[name=young][value=seedling]").checked = true;
  censusForm.elements.interval.value = "1";
}

function offerSample(selector, sample, name, { positions, prepare } = {}) {
  $(selector).onclick = () =>
    attempt("#error", async () => {
      const turn = fileTurns.signal;
      let { blob } = await call(turn, "page/sample", null, { name: sample });
      if (positions !== undefined) ({ blob } = await derive(turn, "page/choose", { blob, name }, { positions }, name));
      await take(blob, name);
      if (file.blob === blob) prepare?.();
    });
}

offerSample("#sample-turtle", "published", "loggerhead.nc", { positions: TURTLE });
offerSample("#sample-published", "published", "published.RData");
offerSample("#sample-census", "census", "plants.csv", { prepare: describeSampleCensus });
$("#browse").onclick = () => $("#file").click();
$("#file").onchange = ({ target }) => {
  takeFiles(target.files);
  target.value = ""; // so that the same file can be chosen again
};
$("#paste").onsubmit = (event) => {
  event.preventDefault();
  takeText($("#pasted").value);
};
document.addEventListener("paste", ({ target, clipboardData }) => {
  const text = clipboardData.getData("text/plain");
  if (target.closest("input, textarea") || !text.trim()) return;
  $("#pasted").value = text;
  takeText(text);
});
document.ondragover = (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  $("#drop").classList.add("over");
};
document.ondragleave = () => $("#drop").classList.remove("over");
document.ondrop = (event) => {
  $("#drop").classList.remove("over");
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  takeFiles(event.dataTransfer.files);
};
$("#options").onchange = $("#token").onchange = () => file && read();
$("#clear").onclick = () => {
  $("#options").reset();
  $("#reading h2").focus();
  read();
};
