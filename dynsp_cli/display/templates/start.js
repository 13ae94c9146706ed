open(data.panel, location.hash.slice(1).split(".").filter(Boolean).map(Number));
if (metres) drawScale(); // It takes room from the map.
fit();
document.body.dataset.ready = "";
