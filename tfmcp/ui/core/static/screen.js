// Streamlit does not run a page again when the theme or the window changes, though figures are
// coloured and laid out on the server. This tells the server, but only if it has them wrong.
export default function ({ data, setStateValue }) {
  let told = data.assumed;
  const check = () => {
    const app = document.querySelector('[data-testid="stApp"]');
    const main = document.querySelector('[data-testid="stMain"]');
    if (!app || !main?.offsetWidth) return;
    const [red, green, blue] = getComputedStyle(app).backgroundColor.match(/[\d.]+/g).map(Number);
    const size = data.sizes.findLast(([, least]) => main.offsetWidth >= least)[0];
    const found = `${red + green + blue < 384 ? "dark" : "light"} ${size}`;
    if (found !== told) setStateValue("screen", (told = found));
  };
  check();
  const timer = setInterval(check, 400);
  return () => clearInterval(timer);
}
