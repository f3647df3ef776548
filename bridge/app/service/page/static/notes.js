// Messages and notes as sentences for someone who has only this page.
const words = { terms: {}, notes: {} }; // from the service: the statistics, and a sentence for each reason
const FOR_THE_PAGE = [
  [/ ?Make models of it with `mpm-bridge estimate`.*?how\./, ""],
  [/`mpm-bridge info` (shows|lists)/, "The list of what this file holds $1"],
  [/Choose one with the option object, as in .*? or --object\./, "Choose one below."],
  [/To read one, give the option object, as in .*? names parts\./, "To read one, choose it below."],
  [/ ?`mpm-bridge compute [^`]*` says what each option takes\./, ""],
  [/This needs A split into survival.*/s, "This needs to know which cells are reproduction. Open a model and mark them."],
  [/Say which mean death with dead\..*/s, "Tick what means death, or “No one died”. If the dead are just not recorded, say that those not found again are dead."],
  [/Set unseen to omit.*?(died)\./s, "Under Stages, say whether those not found again are left out or dead."],
  [/can be given a stage with dormant\./, "can be given a stage, such as dormant, under the columns."],
  [/add those stages to recruits\./, "tick those stages under Reproduction."],
  [/Give offspring, or recruits with parents or effort\./, "Say under Reproduction how offspring were counted."],
  [/ \(NaN\)\. Pool models or stages, give known fates, or add a prior\./, ". Pool the years or the groups."],
];

function plainly(message) {
  return FOR_THE_PAGE.reduce((text, [pattern, wording]) => text.replace(pattern, wording), message);
}

/** A statistic's warning ends in its codes, each with a count if there are several models. */
function sentences(warning) {
  const codes = warning.match(/\(((?:undefined|needs care): [\w ,;:]+)\)$/);
  if (!codes) return [plainly(warning)];
  const parts = codes[1].split(/(undefined|needs care): /).slice(1);
  return parts.flatMap((part, i) => {
    const heading = parts[i - 1] === "undefined" ? "Undefined" : "Needs care";
    const found = i % 2 ? [...part.matchAll(/(?:^|, )(\w+)(?: (\d+(?:,\d{3})*))?/g)] : [];
    return found
      .filter(([, code]) => Object.hasOwn(words.notes, code))
      .map(([, code, count]) => `${heading}${count ? ` for ${count} of the models` : ""}. ${words.notes[code]}`);
  });
}

function showWarnings(where, warnings) {
  $(where).replaceChildren(...[...new Set(warnings.flatMap(sentences))].map((text) => element("li", {}, text)));
}

const codesOf = (row) => (row.notes ?? "").split("; ").filter(Boolean);
