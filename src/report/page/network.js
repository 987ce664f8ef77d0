// A picture of the network.

// Hop counts from one node to all; nodes in other components count as just beyond the farthest.
function hopsFrom(root, neighbours) {
  const hops = new Float64Array(neighbours.length).fill(-1), queue = [root];
  hops[root] = 0;
  for (const node of queue) {
    for (const other of neighbours[node]) if (hops[other] < 0) hops[queue[queue.push(other) - 1]] = hops[node] + 1;
  }
  return hops.map((count) => (count < 0 ? hops[queue.at(-1)] + 1 : count));
}

// Moves pairs of nodes, in a fixed pseudo-random order, towards their distance in hops.
function layOut({ nodes, edges }) {
  const neighbours = Array.from({ length: nodes }, () => []);
  for (const [a, b] of edges) {
    neighbours[a].push(b);
    neighbours[b].push(a);
  }
  let state = 1;
  const random = () => (state = (state * 48271) % 2147483647) / 2147483647;
  const hops = neighbours.map((_, node) => hopsFrom(node, neighbours)), places = hops.map(() => [random(), random()]);
  const widest = Math.max(...hops[0]) * 2, rounds = 40;
  for (let round = 0; round < rounds; round++) {
    const rate = widest ** 2 * (0.05 / widest ** 2) ** (round / (rounds - 1));
    for (let turn = 0; turn < nodes * Math.min(nodes, 120); turn++) {
      const a = Math.floor(random() * nodes), near = neighbours[a];
      const b = turn % 20 === 0 && near.length > 0 ? near[Math.floor(random() * near.length)] : Math.floor(random() * nodes);
      const p = places[a], q = places[b], dx = p[0] - q[0], dy = p[1] - q[1], length = Math.sqrt(dx * dx + dy * dy);
      const move = length > 0 ? (Math.min(1, rate / hops[a][b] ** 2) * (length - hops[a][b])) / (2 * length) : 0;
      p[0] -= move * dx;
      p[1] -= move * dy;
      q[0] += move * dx;
      q[1] += move * dy;
    }
  }
  return places;
}

function networkFigure(picture) {
  const places = picture.positions.length > 0 ? picture.positions : layOut(picture), size = 480;
  const [xs, ys] = [0, 1].map((k) => places.map((place) => place[k]));
  const middle = [xs, ys].map((values) => (Math.max(...values) + Math.min(...values)) / 2);
  const span = Math.max(...[xs, ys].map((values) => Math.max(...values) - Math.min(...values))) || 1;
  const at = (node) => places[node].map((value, k) => (size / 2 + ((value - middle[k]) / span) * (size - 24)).toFixed(1));
  const holder = html("div", { style: `max-width: ${size}px` }, svg("svg", { viewBox: `0 0 ${size} ${size}`, width: size, height: size, role: "img", "aria-label": "The network" },
    svg("path", { d: picture.edges.map(([a, b]) => `M${at(a)}L${at(b)}`).join(""), stroke: picture.edges.length > 1500 ? "#c4c4c4" : "#999", "stroke-width": picture.edges.length > 500 ? 0.4 : 0.8 }),
    places.map((_, node) => svg("circle", { cx: at(node)[0], cy: at(node)[1], r: Math.max(1.6, Math.min(5, 35 / Math.sqrt(picture.nodes))), fill: PALETTE[0] }))));
  return html("figure", {}, holder, html("figcaption", {}, saveButton(holder, "network")));
}
