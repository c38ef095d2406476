"""A tumbling satellite as POV-Ray draws it, with its own textures, shadows and highlights."""

import subprocess
import tempfile
from pathlib import Path

import cv2
import numpy as np

from benchmarks.tumble_scenes import Scene
from vision.frame import Frame

_TEXTURES = """
#declare Foil = texture {
  pigment { granite color_map { [0 rgb <.3,.2,.05>] [.7 rgb <1,.8,.3>] } scale .7 }
  normal { bumps .15 scale .08 } finish { ambient .04 diffuse .8 specular .5 roughness .02 } }
#declare Cells = texture {
  pigment { brick rgb .7, rgb <.05,.08,.3> brick_size <.16,1,.12> mortar .015 translate y*.5 }
  finish { ambient .04 diffuse .8 specular .9 roughness .003 } }
#declare Paint = texture {
  pigment { cells color_map { [0 rgb .2] [1 rgb 1] } scale .13 translate .03 }
  finish { ambient .04 diffuse .8 phong .3 } }
"""
_BODIES = (
    """box { <-.35,-.35,-.45>, <.35,.35,.45> texture { Foil } }
       box { <.42,-.01,-.3>, <1.2,.01,.3> texture { Cells } }
       box { <-1.2,-.01,-.3>, <-.42,.01,.3> texture { Cells } }
       cone { <0,0,.45>, .1, <0,0,.8>, .25 open texture { Paint } }
       sphere { <0,.4,0>, .22 texture { Paint } }""",
    """cylinder { <0,0,-.7>, <0,0,.5>, .5 texture { Paint } }
       sphere { <0,0,-.7>, .49 texture { Foil } }
       cone { <0,0,.5>, .15, <0,0,1>, .35 open texture { Foil } }""",
)
_EARTH = """sphere { <0,9000,16000>, 9000 no_shadow
  pigment { bozo turbulence .8 color_map { [.4 rgb <.05,.15,.4>] [.7 rgb 1] } scale 500 }
  finish { ambient .5 diffuse .2 } }"""


def povray_frames(scene: Scene) -> list[Frame]:
    """Takes the scene's motion, pinhole, Sun and noise; the seed picks the body."""
    camera = scene.camera
    # POV-Ray multiplies row vectors, and takes whatever handedness the camera's vectors give it.
    cases = "\n".join(
        f"#case ({k}) matrix <{_listed(np.append(turn.T, centre))}> #break"
        for k, (turn, centre, _) in enumerate(scene.motion())
    )
    text = f"""#version 3.7;
global_settings {{ assumed_gamma 1 }}
camera {{ location 0 direction z*{camera.focal_px} right x*{camera.width} up -y*{camera.height} }}
light_source {{ <{_listed(np.multiply(scene.sun or (0, 0, -1), 1e6))}> rgb 1.1 }}
{_TEXTURES}
{_EARTH if "earth" in scene.backdrop else ""}
union {{ {_BODIES[scene.seed // 2 % 2]}
#switch (frame_number) {cases} #end
}}
"""
    random = np.random.default_rng(scene.seed)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "scene.pov").write_text(text)
        options = f"+W{camera.width} +H{camera.height} +KFI0 +KFF{len(scene.times_s) - 1}"
        command = f"povray scene.pov -D -V +WT1 +A0.3 +R2 -J +FP {options}"
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
        images = [cv2.imread(str(p), 0) for p in sorted(Path(folder).glob("*.ppm"))]
    return [
        Frame(t_s, random.normal(image, scene.noise).round().clip(0, 255).astype(np.uint8))
        for t_s, image in zip(scene.times_s, images, strict=True)
    ]


def _listed(numbers):
    return ",".join(f"{number:.9f}" for number in numbers)
