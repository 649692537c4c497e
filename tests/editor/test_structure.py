import graphlib

import grimp


def test_no_modules_of_the_editor_import_each_other_even_for_their_types():
    graph = grimp.build_graph("photonqec", cache_dir=None)
    modules = graph.find_descendants("photonqec.editor")
    imports = {name: graph.find_modules_directly_imported_by(name) & modules for name in modules}
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert order.index("photonqec.editor.menus") < order.index("photonqec.editor.window")
