"""The geometry and mass of bodies that hold each other, as data sheets give them."""
