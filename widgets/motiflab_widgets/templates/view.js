export default {
  render({ model, el }) {
    const draw = () => { el.innerHTML = model.get("html"); };
    const send = (source) => {
      const fields = source.closest("[data-form]")?.querySelectorAll("[name]") ?? [];
      const form = Object.fromEntries([...fields].map((field) => [field.name, field.value]));
      model.send([source.dataset.action, source.dataset.value ?? "", form]);
    };
    el.addEventListener("click", ({ target }) => {
      const source = target.closest("[data-action]");
      if (source && !source.disabled && source.tagName !== "SELECT") send(source);
    });
    el.addEventListener("change", ({ target }) => {
      if (target.matches("select[data-action]")) send(target);
    });
    el.addEventListener("keydown", ({ target, key }) => {
      if (key !== "Enter" || !target.matches("input[name]")) return;
      const submit = target.closest("[data-form]").querySelector("[data-submit]");
      if (submit) send(submit);
    });
    // Keep the notebook's one-letter shortcuts away from the fields.
    el.dataset.lmSuppressShortcuts = "true";
    model.on("change:html", draw);
    draw();
    return () => model.off("change:html", draw);
  },
};
