{
  const nav = document.querySelector("nav"), toggle = nav.querySelector("button");
  const setMenu = (open) => toggle.setAttribute("aria-expanded", nav.classList.toggle("open", open));
  toggle.addEventListener("click", () => setMenu(!nav.classList.contains("open")));
  for (const link of nav.querySelectorAll("a")) link.addEventListener("click", () => setMenu(false));

  const links = [...document.querySelectorAll("#menu a")];
  const markPlace = () => {
    const isAbove = (link) => document.querySelector(link.hash).getBoundingClientRect().top < 120;
    const current = links.filter(isAbove).pop() ?? links[0];
    for (const link of links) link.classList.toggle("current", link === current);
  };
  addEventListener("scroll", markPlace, { passive: true });
  markPlace();

  const dialog = document.querySelector("#enlarged"), view = dialog.querySelector("div");
  dialog.addEventListener("click", () => dialog.close());
  for (const button of document.querySelectorAll("button.enlarge")) {
    button.addEventListener("click", (event) => {
      const small = button.querySelector("img"), box = small.getBoundingClientRect();
      const large = small.cloneNode();
      large.style.width = `${Math.max(small.getAttribute("width"), Math.min(small.naturalWidth, innerWidth - 20))}px`;
      view.replaceChildren(large);
      dialog.showModal();
      // What was tapped comes to the middle of the screen.
      view.scrollTo(
        ((event.clientX - box.left) / box.width) * large.offsetWidth - view.clientWidth / 2,
        ((event.clientY - box.top) / box.height) * large.offsetHeight - view.clientHeight / 2,
      );
    });
  }
}
