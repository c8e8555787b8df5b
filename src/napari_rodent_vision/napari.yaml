name: napari-rodent-vision
display_name: Rodent Vision
icon: napari_rodent_vision:icon.svg
categories: [Measurement, Segmentation, Annotation, IO]
contributions:
  commands:
    - id: napari-rodent-vision.read_video
      title: "Open a video"
      python_name: napari_rodent_vision.plugin.readers:get_video
    - id: napari-rodent-vision.read_tiff
      title: "Open a TIFF"
      python_name: napari_rodent_vision.plugin.readers:get_tiff
    - id: napari-rodent-vision.read_microscope
      title: Open a microscope's file
      python_name: napari_rodent_vision.plugin.readers:get_microscope
    - id: napari-rodent-vision.read_picture
      title: "Open a picture"
      python_name: napari_rodent_vision.plugin.readers:get_picture
    - id: napari-rodent-vision.read_table
      title: "Open tracks, footfalls or a CatWalk run"
      python_name: napari_rodent_vision.plugin.readers:get_table
    - id: napari-rodent-vision.read_graph
      title: "Open a graph or a tracing"
      python_name: napari_rodent_vision.plugin.readers:get_graph
    - id: napari-rodent-vision.read_folder
      title: "Open the folder of a result or of a study"
      python_name: napari_rodent_vision.plugin.readers:get_folder
    - id: napari-rodent-vision.write_csv
      title: "Gait, joint or edge table"
      python_name: napari_rodent_vision.plugin.writers:write_csv
    - id: napari-rodent-vision.write_xlsx
      title: "All tables"
      python_name: napari_rodent_vision.plugin.writers:write_xlsx
    - id: napari-rodent-vision.write_graph
      title: "Graph"
      python_name: napari_rodent_vision.plugin.writers:write_graph
    - id: napari-rodent-vision.write_nodes
      title: "Node table"
      python_name: napari_rodent_vision.plugin.writers:write_nodes
    - id: napari-rodent-vision.write_deeplabcut
      title: "Joints as DeepLabCut tracks"
      python_name: napari_rodent_vision.plugin.writers:write_deeplabcut
    - id: napari-rodent-vision.write_nwb
      title: "Gait as NWB"
      python_name: napari_rodent_vision.plugin.writers:write_nwb
    - id: napari-rodent-vision.sample_footprints
      title: "Open field (simulated)"
      python_name: napari_rodent_vision.plugin.samples:footprints
    - id: napari-rodent-vision.sample_walkway
      title: "Walkway (simulated)"
      python_name: napari_rodent_vision.plugin.samples:walkway
    - id: napari-rodent-vision.sample_limb
      title: "Marked limb (simulated)"
      python_name: napari_rodent_vision.plugin.samples:limb
    - id: napari-rodent-vision.sample_tracks
      title: "Limb tracks (simulated)"
      python_name: napari_rodent_vision.plugin.samples:tracks
    - id: napari-rodent-vision.sample_network
      title: "Neuron culture (simulated)"
      python_name: napari_rodent_vision.plugin.samples:network
    - id: napari-rodent-vision.workbench
      title: Rodent Vision
      python_name: napari_rodent_vision.plugin.widgets.workbench:Workbench
    - id: napari-rodent-vision.footprints_analyse
      title: "Footprints: analyse"
      python_name: napari_rodent_vision.plugin.widgets.stages:footprints
    - id: napari-rodent-vision.footprints_background
      title: "Footprints 1: background"
      python_name: napari_rodent_vision.plugin.widgets.stages:footprints_background
    - id: napari-rodent-vision.footprints_segment
      title: "Footprints 2: body and prints"
      python_name: napari_rodent_vision.plugin.widgets.stages:footprints_segment
    - id: napari-rodent-vision.footprints_heading
      title: "Footprints 3: heading"
      python_name: napari_rodent_vision.plugin.widgets.stages:footprints_heading
    - id: napari-rodent-vision.footprints_contacts
      title: "Footprints 4: name contacts"
      python_name: napari_rodent_vision.plugin.widgets.stages:footprints_contacts
    - id: napari-rodent-vision.footprints_repair
      title: "Footprints: repair"
      python_name: napari_rodent_vision.plugin.widgets.stages:footprints_repair
    - id: napari-rodent-vision.footprints_gait
      title: "Footprints 5: gait"
      python_name: napari_rodent_vision.plugin.widgets.stages:footprints_gait
    - id: napari-rodent-vision.footprints_plots
      title: "Footprints: plots"
      python_name: napari_rodent_vision.plugin.widgets.stages:footprints_plots
    - id: napari-rodent-vision.limb_analyse
      title: "Limb: analyse"
      python_name: napari_rodent_vision.plugin.widgets.stages:limb
    - id: napari-rodent-vision.limb_marks
      title: "Limb 1: marks"
      python_name: napari_rodent_vision.plugin.widgets.stages:limb_marks
    - id: napari-rodent-vision.limb_fit
      title: "Limb 2: fit"
      python_name: napari_rodent_vision.plugin.widgets.stages:limb_fit
    - id: napari-rodent-vision.limb_repair
      title: "Limb: repair"
      python_name: napari_rodent_vision.plugin.widgets.stages:limb_repair
    - id: napari-rodent-vision.limb_angles
      title: "Limb 3: joint angles"
      python_name: napari_rodent_vision.plugin.widgets.stages:limb_angles
    - id: napari-rodent-vision.limb_steps
      title: "Limb 4: steps"
      python_name: napari_rodent_vision.plugin.widgets.stages:limb_steps
    - id: napari-rodent-vision.limb_plots
      title: "Limb: plots"
      python_name: napari_rodent_vision.plugin.widgets.stages:limb_plots
    - id: napari-rodent-vision.network_analyse
      title: "Network: analyse"
      python_name: napari_rodent_vision.plugin.widgets.stages:network
    - id: napari-rodent-vision.network_obstructions
      title: "Network 1: obstructions"
      python_name: napari_rodent_vision.plugin.widgets.stages:network_obstructions
    - id: napari-rodent-vision.network_fill
      title: "Network 2: fill and pre-process"
      python_name: napari_rodent_vision.plugin.widgets.stages:network_fill
    - id: napari-rodent-vision.network_cells
      title: "Network 3: cell bodies"
      python_name: napari_rodent_vision.plugin.widgets.stages:network_cells
    - id: napari-rodent-vision.network_segment
      title: "Network 4: segmentation"
      python_name: napari_rodent_vision.plugin.widgets.stages:network_segment
    - id: napari-rodent-vision.network_thin
      title: "Network 5: thinning"
      python_name: napari_rodent_vision.plugin.widgets.stages:network_thin
    - id: napari-rodent-vision.network_graph
      title: "Network 6: graph"
      python_name: napari_rodent_vision.plugin.widgets.stages:network_graph
    - id: napari-rodent-vision.network_plots
      title: "Network: plots"
      python_name: napari_rodent_vision.plugin.widgets.stages:network_plots
    - id: napari-rodent-vision.network_edit
      title: "Network: edit graph"
      python_name: napari_rodent_vision.plugin.widgets.tracer:EditWidget
    - id: napari-rodent-vision.network_reservoir
      title: "Network: reservoir"
      python_name: napari_rodent_vision.plugin.widgets.reservoir:ReservoirWidget
    - id: napari-rodent-vision.footprints_review
      title: "Footprints: review"
      python_name: napari_rodent_vision.plugin.widgets.review:FootprintsReview
    - id: napari-rodent-vision.footprints_annotate
      title: "Footprints: annotate"
      python_name: napari_rodent_vision.plugin.widgets.annotate_tasks:Footprints
    - id: napari-rodent-vision.footprints_teach
      title: "Footprints: teach by points"
      python_name: napari_rodent_vision.plugin.widgets.teach_tasks:Footprints
    - id: napari-rodent-vision.footprints_evaluate
      title: "Footprints: evaluate"
      python_name: napari_rodent_vision.plugin.widgets.evaluate:Footprints
    - id: napari-rodent-vision.limb_review
      title: "Limb: review"
      python_name: napari_rodent_vision.plugin.widgets.review:LimbReview
    - id: napari-rodent-vision.limb_annotate
      title: "Limb: annotate"
      python_name: napari_rodent_vision.plugin.widgets.annotate_tasks:Limb
    - id: napari-rodent-vision.limb_teach
      title: "Limb: teach by points"
      python_name: napari_rodent_vision.plugin.widgets.teach_tasks:Limb
    - id: napari-rodent-vision.limb_evaluate
      title: "Limb: evaluate"
      python_name: napari_rodent_vision.plugin.widgets.evaluate:Limb
    - id: napari-rodent-vision.network_annotate
      title: "Network: annotate"
      python_name: napari_rodent_vision.plugin.widgets.annotate_tasks:Network
    - id: napari-rodent-vision.network_teach
      title: "Network: teach by points"
      python_name: napari_rodent_vision.plugin.widgets.teach_tasks:Network
    - id: napari-rodent-vision.network_evaluate
      title: "Network: evaluate"
      python_name: napari_rodent_vision.plugin.widgets.evaluate:Network
    - id: napari-rodent-vision.network_train
      title: "Network: train"
      python_name: napari_rodent_vision.plugin.widgets.train:TrainWidget
    - id: napari-rodent-vision.study
      title: "Study: analyse many"
      python_name: napari_rodent_vision.plugin.widgets.study:StudyWidget
  readers:
    - command: napari-rodent-vision.read_video
      filename_patterns:
        ["*.avi", "*.mp4", "*.mov", "*.mkv", "*.wmv", "*.mpg", "*.mpeg", "*.mts", "*.m2ts", "*.m4v", "*.webm", "*.gif", "*.h264",
         "*.AVI", "*.MP4", "*.MOV", "*.MKV", "*.WMV", "*.MPG", "*.MPEG", "*.MTS", "*.M2TS", "*.M4V", "*.WEBM", "*.GIF", "*.H264"]
    - command: napari-rodent-vision.read_tiff
      filename_patterns: ["*.tif", "*.tiff", "*.lsm", "*.TIF", "*.TIFF", "*.LSM"]
    - command: napari-rodent-vision.read_microscope
      filename_patterns: ["*.czi", "*.nd2", "*.lif", "*.CZI", "*.ND2", "*.LIF"]
    - command: napari-rodent-vision.read_picture
      filename_patterns: ["*.png", "*.jpg", "*.jpeg", "*.pgm", "*.bmp", "*.PNG", "*.JPG", "*.JPEG", "*.PGM", "*.BMP"]
    - command: napari-rodent-vision.read_table
      filename_patterns:
        ["*.csv", "*.tsv", "*.h5", "*.xlsx", "*.slp", "*.c3d", "*.trc", "*.nwb",
         "*.CSV", "*.TSV", "*.H5", "*.XLSX", "*.SLP", "*.C3D", "*.TRC", "*.NWB"]
    - command: napari-rodent-vision.read_graph
      filename_patterns: ["*.graphml", "*.gexf", "*.json", "*.swc", "*.SWC"]
    - command: napari-rodent-vision.read_folder
      filename_patterns: ["settings.json", "study.json", "time_lapse.json"]
      accepts_directories: true
  writers:
    - command: napari-rodent-vision.write_csv
      display_name: Gait, joint or edge table
      layer_types: ["image*", "labels*", "shapes*", "points*", "vectors*"]
      filename_extensions: [.csv]
    - command: napari-rodent-vision.write_xlsx
      display_name: All tables
      layer_types: ["image*", "labels*", "shapes*", "points*", "vectors*"]
      filename_extensions: [.xlsx]
    - command: napari-rodent-vision.write_graph
      display_name: Graph
      layer_types: ["image*", "labels*", "shapes*", "points*", "vectors*"]
      filename_extensions: [.graphml, .gexf, .json, .npz]
    - command: napari-rodent-vision.write_nodes
      display_name: Node table
      layer_types: ["image*", "labels*", "shapes*", "points*", "vectors*"]
      filename_extensions: [.csv]
    - command: napari-rodent-vision.write_deeplabcut
      display_name: Joints as DeepLabCut tracks
      layer_types: ["image*", "labels*", "shapes*", "points*", "vectors*"]
      filename_extensions: [.csv]
    - command: napari-rodent-vision.write_nwb
      display_name: Gait as NWB
      layer_types: ["image*", "labels*", "shapes*", "points*", "vectors*"]
      filename_extensions: [.nwb]
  sample_data:
    - {command: napari-rodent-vision.sample_footprints, key: footprints, display_name: Open field (simulated)}
    - {command: napari-rodent-vision.sample_walkway, key: walkway, display_name: Walkway (simulated)}
    - {command: napari-rodent-vision.sample_limb, key: limb, display_name: Marked limb (simulated)}
    - {command: napari-rodent-vision.sample_tracks, key: tracks, display_name: Limb tracks (simulated)}
    - {command: napari-rodent-vision.sample_network, key: network, display_name: Neuron culture (simulated)}
  widgets:
    - {command: napari-rodent-vision.workbench, display_name: Rodent Vision}
    - {command: napari-rodent-vision.footprints_analyse, display_name: "Footprints: analyse"}
    - {command: napari-rodent-vision.footprints_review, display_name: "Footprints: review"}
    - {command: napari-rodent-vision.limb_analyse, display_name: "Limb: analyse"}
    - {command: napari-rodent-vision.limb_review, display_name: "Limb: review"}
    - {command: napari-rodent-vision.network_analyse, display_name: "Network: analyse"}
    - {command: napari-rodent-vision.network_edit, display_name: "Network: edit graph"}
    - {command: napari-rodent-vision.study, display_name: "Study: analyse many"}
    - {command: napari-rodent-vision.footprints_background, display_name: "Footprints 1: background"}
    - {command: napari-rodent-vision.footprints_segment, display_name: "Footprints 2: body and prints"}
    - {command: napari-rodent-vision.footprints_heading, display_name: "Footprints 3: heading"}
    - {command: napari-rodent-vision.footprints_contacts, display_name: "Footprints 4: name contacts"}
    - {command: napari-rodent-vision.footprints_repair, display_name: "Footprints: repair"}
    - {command: napari-rodent-vision.footprints_gait, display_name: "Footprints 5: gait"}
    - {command: napari-rodent-vision.footprints_plots, display_name: "Footprints: plots"}
    - {command: napari-rodent-vision.footprints_annotate, display_name: "Footprints: annotate"}
    - {command: napari-rodent-vision.footprints_teach, display_name: "Footprints: teach by points"}
    - {command: napari-rodent-vision.footprints_evaluate, display_name: "Footprints: evaluate"}
    - {command: napari-rodent-vision.limb_marks, display_name: "Limb 1: marks"}
    - {command: napari-rodent-vision.limb_fit, display_name: "Limb 2: fit"}
    - {command: napari-rodent-vision.limb_repair, display_name: "Limb: repair"}
    - {command: napari-rodent-vision.limb_angles, display_name: "Limb 3: joint angles"}
    - {command: napari-rodent-vision.limb_steps, display_name: "Limb 4: steps"}
    - {command: napari-rodent-vision.limb_plots, display_name: "Limb: plots"}
    - {command: napari-rodent-vision.limb_annotate, display_name: "Limb: annotate"}
    - {command: napari-rodent-vision.limb_teach, display_name: "Limb: teach by points"}
    - {command: napari-rodent-vision.limb_evaluate, display_name: "Limb: evaluate"}
    - {command: napari-rodent-vision.network_obstructions, display_name: "Network 1: obstructions"}
    - {command: napari-rodent-vision.network_fill, display_name: "Network 2: fill and pre-process"}
    - {command: napari-rodent-vision.network_cells, display_name: "Network 3: cell bodies"}
    - {command: napari-rodent-vision.network_segment, display_name: "Network 4: segmentation"}
    - {command: napari-rodent-vision.network_thin, display_name: "Network 5: thinning"}
    - {command: napari-rodent-vision.network_graph, display_name: "Network 6: graph"}
    - {command: napari-rodent-vision.network_plots, display_name: "Network: plots"}
    - {command: napari-rodent-vision.network_reservoir, display_name: "Network: reservoir"}
    - {command: napari-rodent-vision.network_annotate, display_name: "Network: annotate"}
    - {command: napari-rodent-vision.network_teach, display_name: "Network: teach by points"}
    - {command: napari-rodent-vision.network_evaluate, display_name: "Network: evaluate"}
    - {command: napari-rodent-vision.network_train, display_name: "Network: train"}
  submenus:
    - {id: napari-rodent-vision/footprints, label: Footprints}
    - {id: napari-rodent-vision/footprints/more, label: More}
    - {id: napari-rodent-vision/limb, label: Limb}
    - {id: napari-rodent-vision/limb/more, label: More}
    - {id: napari-rodent-vision/network, label: Network}
    - {id: napari-rodent-vision/network/more, label: More}
  menus:
    napari/layers/measure:
      - command: napari-rodent-vision.workbench
      - submenu: napari-rodent-vision/footprints
      - submenu: napari-rodent-vision/limb
      - submenu: napari-rodent-vision/network
      - command: napari-rodent-vision.study
    napari-rodent-vision/footprints:
      - command: napari-rodent-vision.footprints_analyse
      - command: napari-rodent-vision.footprints_review
      - submenu: napari-rodent-vision/footprints/more
    napari-rodent-vision/footprints/more:
      - command: napari-rodent-vision.footprints_background
      - command: napari-rodent-vision.footprints_segment
      - command: napari-rodent-vision.footprints_heading
      - command: napari-rodent-vision.footprints_contacts
      - command: napari-rodent-vision.footprints_repair
      - command: napari-rodent-vision.footprints_gait
      - command: napari-rodent-vision.footprints_plots
      - command: napari-rodent-vision.footprints_annotate
      - command: napari-rodent-vision.footprints_teach
      - command: napari-rodent-vision.footprints_evaluate
    napari-rodent-vision/limb:
      - command: napari-rodent-vision.limb_analyse
      - command: napari-rodent-vision.limb_review
      - submenu: napari-rodent-vision/limb/more
    napari-rodent-vision/limb/more:
      - command: napari-rodent-vision.limb_marks
      - command: napari-rodent-vision.limb_fit
      - command: napari-rodent-vision.limb_repair
      - command: napari-rodent-vision.limb_angles
      - command: napari-rodent-vision.limb_steps
      - command: napari-rodent-vision.limb_plots
      - command: napari-rodent-vision.limb_annotate
      - command: napari-rodent-vision.limb_teach
      - command: napari-rodent-vision.limb_evaluate
    napari-rodent-vision/network:
      - command: napari-rodent-vision.network_analyse
      - command: napari-rodent-vision.network_edit
      - submenu: napari-rodent-vision/network/more
    napari-rodent-vision/network/more:
      - command: napari-rodent-vision.network_obstructions
      - command: napari-rodent-vision.network_fill
      - command: napari-rodent-vision.network_cells
      - command: napari-rodent-vision.network_segment
      - command: napari-rodent-vision.network_thin
      - command: napari-rodent-vision.network_graph
      - command: napari-rodent-vision.network_plots
      - command: napari-rodent-vision.network_reservoir
      - command: napari-rodent-vision.network_annotate
      - command: napari-rodent-vision.network_teach
      - command: napari-rodent-vision.network_evaluate
      - command: napari-rodent-vision.network_train
