// Reads what content.py and packing.py wrote.

const STEPS_PER_DEGREE = 1e6;
const [POINT, LINE, SHELL, HOLE] = [0, 1, 2, 3];

function readContent(id) {
  return JSON.parse(document.getElementById(id).textContent);
}

function unpackIntegers(text) {
  const bytes = atob(text);
  const values = [];
  for (let at = 0, value = 0, weight = 1; at < bytes.length; at++) {
    const byte = bytes.charCodeAt(at);
    value += (byte & 127) * weight;
    weight *= 128;
    if (byte < 128) {
      values.push(value % 2 ? -(value + 1) / 2 : value / 2);
      value = 0;
      weight = 1;
    }
  }
  return values;
}

/** Return a table's rows, each with its fields, its `extras`, and its `points`, `lines` and `polygons`. */
function unpackTable(table) {
  const rows = Array.from({ length: table.count }, (_, row) => ({
    ...Object.fromEntries(Object.entries(table.fields).map(([name, values]) => [name, values[row]])),
    extras: table.extras.map(([name, values]) => [name, values[row]]),
    points: [],
    lines: [],
    polygons: [],
  }));
  const paths = unpackIntegers(table.geometry.paths);
  const steps = unpackIntegers(table.geometry.steps);
  let [lat, lon, next] = [0, 0, 0];
  const nextVertex = () => {
    lat += steps[next++];
    lon += steps[next++];
    return L.latLng(lat / STEPS_PER_DEGREE, lon / STEPS_PER_DEGREE);
  };
  for (let at = 0; at < paths.length; at += 3) {
    const [row, kind] = [rows[paths[at]], paths[at + 1]];
    const path = Array.from({ length: paths[at + 2] }, nextVertex);
    if (kind === POINT) row.points.push(path[0]);
    if (kind === LINE) row.lines.push(path);
    if (kind === SHELL) row.polygons.push([path]);
    if (kind === HOLE) row.polygons.at(-1).push(path);
  }
  return rows;
}

/** Return the rows of a table that a plan may lack. */
function unpackAny(table) {
  return table ? unpackTable(table) : [];
}

/** Return a plan with its tables as rows. Its `circuits` are all that is laid: the runs and the ties. */
function unpackPlan({ sites, cables, substations, roads, exportLines, bends, receptors, contours, ...rest }) {
  const runs = unpackTable(cables);
  const trenches = rest.electrical ? unpackTable(rest.electrical.trenches) : [];
  const ties = rest.electrical ? unpackTable(rest.electrical.ties).map((tie) => ({ ...tie, isTie: true })) : [];
  const circuits = [...runs, ...ties];
  const works = { roads: unpackAny(roads), exportLines: unpackAny(exportLines), bends: unpackTable(bends) };
  const noise = { receptors: unpackAny(receptors), contours: unpackAny(contours) };
  return { ...rest, ...works, ...noise, sites: unpackTable(sites), cables: runs, substations: unpackTable(substations), trenches, ties, circuits };
}
