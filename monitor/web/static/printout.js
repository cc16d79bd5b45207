// The dialog that shows ten frozen seconds as a sheet, to download or share.

const $ = (id) => document.getElementById(id);
let frozen = null;

function address(format) {
  const choices = { lead: $("strip-lead").value, paper: $("paper").value, title: $("title").value };
  return `/printout/${frozen.name}.${format}?${new URLSearchParams(choices)}`;
}

function preview() {
  $("printout-note").textContent = "Drawing the sheet";
  $("sheet").classList.add("pending");
  $("sheet").src = address("png");
  $("download").href = address("pdf");
}

async function share() {
  try {
    const response = await fetch(address("pdf"));
    if (!response.ok) throw new Error(await response.text());
    const file = new File([await response.blob()], $("download").download, { type: "application/pdf" });
    await navigator.share({ files: [file] });
  } catch (error) {
    if (error.name !== "AbortError") $("printout-note").textContent = error.message;
  }
}

export function showPrintout(snapshot, lead) {
  frozen = snapshot;
  $("strip-lead").value = lead;
  $("download").download = `${snapshot.file}.pdf`;
  $("sheet").removeAttribute("src");
  preview();
  $("printout").showModal();
}

for (const id of ["strip-lead", "paper", "title"]) $(id).onchange = preview;
$("sheet").onload = () => {
  $("printout-note").textContent = "";
  $("sheet").classList.remove("pending");
};
$("sheet").onerror = () => ($("printout-note").textContent = "The sheet could not be drawn; freeze again.");
$("close").onclick = () => $("printout").close();
$("share").onclick = share;
$("share").hidden = !navigator.canShare?.({ files: [new File([""], "ecg.pdf", { type: "application/pdf" })] });
